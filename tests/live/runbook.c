/* Runs the commands of docs/runbook.md as it prints them. */
#include "scene.h"

#include <stdlib.h>

enum { KEYS = 1000, PART_LIMIT = 9 };

/* Headings of the runbook. */
#define START "Step 0: sweep", "Step 1: start"
#define SWITCH "Step 2: switch"
#define MIGRATE "Move the keys"
#define FINISH "Step 3: finish"
#define ROLL_OUT START, SWITCH, MIGRATE, FINISH

static const struct {
    const char *parts[PART_LIMIT];
    const char *ends_as; /* the file that the fleet's must equal */
} plays[] = {
    {{"Add a server", ROLL_OUT}, "new.conf"},
    {{"Remove a server", ROLL_OUT, "Tidy up", "Before any change", "Add a server"}, "new.conf"},
    {{"Replace a server", ROLL_OUT}, "new.conf"},
    {{"Change a weight", ROLL_OUT}, "new.conf"},
    {{"Change the dialect", ROLL_OUT}, "new.conf"},
    {{"Raise replicas", ROLL_OUT}, "new.conf"},
    {{"Add a server", START, "From step 1"}, "old.conf"},
    {{"Remove a server", START, SWITCH, "From step 2"}, "old.conf"},
    {{"Change the dialect", START, SWITCH, MIGRATE, "From step 2"}, "old.conf"},
    {{"Add a server", ROLL_OUT, "From step 3"}, "old.conf"},
};

/* The runbook leaves these drafts to docs/guides/live-pool.md, but its steps must work for them. */
static const char ordinary_drafts[] = "# Add a server\n"
                                      "    ketama handoff draft new.conf\n"
                                      "    ketama server add $NEW_SERVER 100 -c new.conf\n"
                                      "# Remove a server\n"
                                      "    ketama handoff draft new.conf\n"
                                      "    ketama server remove $SERVER -c new.conf\n"
                                      "# Replace a server\n"
                                      "    ketama handoff draft new.conf\n"
                                      "    ketama server replace $SERVER $NEW_SERVER -c new.conf\n";

static const char *runbook(void)
{
    const char *page = test_read(test_format("%s/docs/runbook.md", test_source_dir)).start;
    return test_format("%s%s", page, ordinary_drafts);
}

/* The indented lines from `text` up to the next heading. Returns NULL after the last. tests/rollout
 * runs `ketama rollout`, and tests/guides/follow runs the console blocks. */
static const char *next_command(const char **text)
{
    for (;;) {
        const char *line = strstr(*text, "\n    ");
        const char *heading = strstr(*text, "\n#");
        if (line == NULL || (heading != NULL && heading < line))
            return NULL;
        *text = strchr(line + 1, '\n');
        if (!kt_span_starts(kt_span_of(line), "\n    ketama rollout"))
            return test_format("%.*s", (int)(*text - line - 1), line + 1);
    }
}

/* Half of the keys are read, and so moved, after each command. The others wait for migrate. */
static void run_part(const char *heading)
{
    const char *text = strstr(runbook(), test_format("# %s\n", heading));
    require(text != NULL, "the runbook has no heading \"%s\"", heading);
    size_t commands = 0;
    for (const char *command; (command = next_command(&text)) != NULL; commands++) {
        test_expect(0, "%s", command);
        require(scene_hits("ketama.conf", 0, KEYS / 2) == KEYS / 2, "keys miss after %s", command);
    }
    require(commands > 0, "\"%s\" has no command", heading);
}

static void run_play(size_t row)
{
    test_fleet fleet = test_start_fleet(4);
    const char *text = test_format(PATIENT "%s", test_tls_directives());
    for (size_t i = 0; i < 3; i++)
        text = test_format("%s%s 100\n", text, fleet.servers[i]->address);
    test_write("ketama.conf", text);
    setenv("SERVER", fleet.servers[0]->address, 1);
    setenv("NEW_SERVER", fleet.servers[3]->address, 1);
    scene_fill("ketama.conf", 0, KEYS);
    run_part("Before any change");
    run_part(plays[row].parts[0]);
    if (strstr(test_read("new.conf").start, fleet.servers[3]->address) != NULL)
        scene_plant(fleet.servers[3], 0, KEYS);
    size_t to_move = scene_count(scene_report(0, "migrate old.conf new.conf"), "keys");
    ck_assert_int_eq(to_move == 0, strcmp(plays[row].parts[0], "Raise replicas") == 0);

    kt_span wanted = test_read(plays[row].ends_as);
    for (size_t i = 1; i < PART_LIMIT && plays[row].parts[i] != NULL; i++)
        run_part(plays[row].parts[i]);
    ck_assert_str_eq(test_read("ketama.conf").start, wanted.start);
    ck_assert_uint_eq(scene_hits("ketama.conf", 0, KEYS), KEYS);
    ck_assert_uint_eq(scene_items(&fleet), KEYS);
}

TEST(every_change_and_every_way_back_keeps_every_key)
{
    scene_side_by_side(KT_COUNT(plays), run_play);
}

static bool is_played(const char *heading)
{
    for (size_t row = 0; row < KT_COUNT(plays); row++) {
        for (size_t i = 0; i < PART_LIMIT && plays[row].parts[i] != NULL; i++) {
            if (strcmp(plays[row].parts[i], heading) == 0)
                return true;
        }
    }
    return strcmp(heading, "Before any change") == 0;
}

TEST(the_runbook_has_no_command_that_is_not_run)
{
    for (const char *text = runbook(); (text = strstr(text, "# ")) != NULL;) {
        const char *heading = test_format("%.*s", (int)strcspn(text + 2, "\n"), text + 2);
        text += 2;
        const char *rest = text;
        require(next_command(&rest) == NULL || is_played(heading), "nothing runs \"%s\"", heading);
    }
}

#include "setups.h"

#include "support/command.h"
#include "support/files.h"
#include "support/talk.h"

const pool_setup setups[SETUP_COUNT] = {
    [PLAIN] = {"plain", ""},
    [NAMESPACE] = {"namespace", "#: namespace = app:\n", .namespace_length = 4},
    [ROUTES] = {"routes", "#: route = session: other.conf\n"},
    [TLS] = {"TLS", "", .tls = true},
    [REPLICAS] = {"replicas", "#: replicas = 2\n", .has_copies = true},
    [FAILOVER] = {"failover", "#: failover = next\n", .has_copies = true},
    [HINTS] = {"hints", "#: hint-memory = 1MiB\n", .has_copies = true},
    [HANDOFF_TO] = {"handoff-to", "#: handoff-to = other.conf\n", .has_copies = true,
                    .in_handoff = true},
    [HANDOFF_FROM] = {"handoff-from", "#: handoff-from = other.conf\n", .has_copies = true,
                      .in_handoff = true},
    [REPLICAS_IN_HANDOFF] = {"replicas in a handoff",
                             "#: replicas = 2\n#: handoff-from = other.conf\n", .has_copies = true,
                             .in_handoff = true},
    [LEASES] = {"leases", "#: leases = yes\n#: lease-wait = 1ms\n", .has_copies = true,
                .is_guarded = true, .gets_placeholders = true},
    [READ_REPAIR] = {"read repair", "#: replicas = 2\n#: read-repair = yes\n", .has_copies = true,
                     .is_guarded = true, .gets_placeholders = true},
};

proxy_scene start_scene(setup_id id, const char *options)
{
    const pool_setup *setup = &setups[id];
    if (setup->tls)
        test_use_tls();
    bool has_other = strstr(setup->directives, "other.conf") != NULL;
    proxy_scene scene = {.fleet.count = has_other ? SERVER_COUNT : SERVERS_IN_FILE};
    for (size_t i = 0; i < scene.fleet.count; i++)
        scene.fleet.servers[i] = test_start_server(SERVER_OPTIONS);
    test_write("pool.conf",
               test_format("#: timeout = 15s\n#: reload-interval = off\n%s%s", setup->directives,
                           test_server_lines(&scene.fleet, 0, SERVERS_IN_FILE, 0)));
    if (has_other)
        test_write("other.conf",
                   test_format("%s%s", id == REPLICAS_IN_HANDOFF ? setups[REPLICAS].directives : "",
                               test_server_lines(&scene.fleet, SERVER_COUNT - SERVERS_IN_FILE,
                                                 SERVER_COUNT, 0)));
    scene.proxy = test_start_proxy("pool.conf", options);
    return scene;
}

int dial_new_scene(setup_id id)
{
    return test_dial(start_scene(id, "").proxy);
}

test_server *owner_of(const proxy_scene *scene, const char *key)
{
    const char *line = test_expect(0, "ketama locate -c pool.conf '%s'", key).out;
    size_t index = 0;
    while (strstr(line, test_format("\t%s\n", scene->fleet.servers[index]->address)) == NULL)
        require(++index < scene->fleet.count, "none of the servers is in: %s", line);
    return scene->fleet.servers[index];
}

const char *key_on(const test_server *server)
{
    return test_key_on(test_open_file("pool.conf", NULL), server, 0);
}

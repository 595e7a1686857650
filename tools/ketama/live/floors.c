#include "live/floors.h"

static void take_floor(cli_site *site, const kt_errand *read)
{
    site->floor = kt_servers_own_cas(read);
}

void cli_roster_read_floors(cli_roster *roster, size_t view)
{
    if (roster->views[view].fleet->plan.keeps_hints)
        cli_roster_ask(roster, CLI_VIEW_BIT(view),
                       (kt_command){.verb = KT_PEEK, .key = kt_span_of(KT_FLOOR_KEY)}, take_floor);
}

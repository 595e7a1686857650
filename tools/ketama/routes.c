#include "routes.h"

kt_span cli_realm_prefix(const kt_realm *realm)
{
    kt_span longest = realm->prefix;
    for (; realm != NULL; realm = realm->referrer)
        longest = realm->prefix.length > longest.length ? realm->prefix : longest;
    return longest;
}

static bool passes_through(const kt_realm *destination, const kt_realm *realm)
{
    while (destination != NULL && destination != realm)
        destination = destination->referrer;
    return destination != NULL;
}

bool cli_realm_is_reached(const kt_plan *plan, const kt_realm *realm)
{
    kt_span key = cli_realm_prefix(realm);
    kt_itinerary itinerary = kt_plan_resolve(plan, key);
    return passes_through(realm->is_other_side ? itinerary.other : itinerary.own, realm) &&
           (key.length == 0 || kt_realm_key_fault(itinerary.own, key) == NULL);
}

const char *cli_realm_role(const kt_realm *realm)
{
    if (realm->referrer == NULL)
        return "main";
    if (realm->referrer->handoff != realm)
        return "route";
    return realm->referrer->moves_home ? "handoff-from" : "handoff-to";
}

bool cli_is_same_file(const kt_realm *a, const kt_realm *b)
{
    return a->stamp.device == b->stamp.device && a->stamp.inode == b->stamp.inode;
}

bool cli_is_first_of_its_file(const kt_plan *plan, const kt_realm *realm)
{
    size_t first = 0;
    while (!cli_is_same_file(plan->realms[first], realm))
        first++;
    return first == realm->index;
}

json_t *cli_realm_json(const kt_realm *realm)
{
    const kt_settings *settings = &realm->settings;
    return cli_need(json_pack(
        "{so ss so so sb si si sb}", "file", cli_json_text(kt_span_of(cli_realm_path(realm))),
        "role", cli_realm_role(realm), "prefix", cli_json_text(realm->prefix), "namespace",
        cli_json_text(settings->key_prefix), "namespace_hashed", settings->prefix_hashed,
        "replicas", (int)settings->replicas, "write_quorum", (int)settings->write_quorum,
        "failover", settings->failover));
}

json_t *cli_server_json(const ketama_pool *pool, uint32_t server)
{
    return cli_need(json_pack("{so so so}", "address",
                              cli_json_text(kt_span_of(ketama_pool_address(pool, server))), "name",
                              cli_json_text(kt_span_of(ketama_pool_name(pool, server))), "zone",
                              cli_json_text(kt_span_of(ketama_pool_zone(pool, server)))));
}

bool cli_has_zones(const ketama_pool *pool)
{
    for (uint32_t i = 0; i < ketama_pool_count(pool); i++) {
        if (ketama_pool_zone(pool, i)[0] != '\0')
            return true;
    }
    return false;
}

kt_stored_key cli_stored_key(const kt_realm *realm, kt_span key, kt_buffer *room)
{
    size_t length = realm->settings.key_prefix.length + key.length;
    return kt_realm_key(realm, key, cli_need(kt_buffer_reserve(room, length)));
}

bool cli_own_settings(kt_settings *settings, const ketama_pool *pool)
{
    ketama_diag diag;
    if (kt_settings_init(settings, pool, NULL, false, &diag) == KETAMA_OK)
        return true;
    cli_fail(CLI_BAD_INPUT, "%s", diag.message);
    return false;
}

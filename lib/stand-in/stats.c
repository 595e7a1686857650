/* The calls that ask every server about itself. */
#include "stand-in/survey.h"

#include <stdlib.h>

static void read_duration(kt_span text, unsigned long *seconds, unsigned long *microseconds)
{
    char *rest = NULL;
    *seconds = strtoul(text.start, &rest, 10);
    *microseconds = *rest == '.' ? strtoul(rest + 1, NULL, 10) : 0;
}

static void read_statistics(memcached_stat_st *stat, memcached_st *memcached, const kt_reply *reply)
{
#define READ(name) .name = (__typeof__(stat->name))kt_statistic(reply, #name)
    *stat = (memcached_stat_st){
        READ(bytes),
        READ(bytes_read),
        READ(bytes_written),
        READ(cmd_get),
        READ(cmd_set),
        READ(connection_structures),
        READ(curr_connections),
        READ(curr_items),
        READ(evictions),
        READ(get_hits),
        READ(get_misses),
        READ(limit_maxbytes),
        READ(pid),
        READ(pointer_size),
        READ(threads),
        READ(time),
        READ(total_connections),
        READ(total_items),
        READ(uptime),
        .root = memcached,
    };
    stat->pid = stat->pid != 0 ? stat->pid : -1;
    read_duration(kt_statistic_text(reply, "rusage_user"), &stat->rusage_user_seconds,
                  &stat->rusage_user_microseconds);
    read_duration(kt_statistic_text(reply, "rusage_system"), &stat->rusage_system_seconds,
                  &stat->rusage_system_microseconds);
    kt_span version = kt_statistic_text(reply, "version");
    memcpy(stat->version, version.start, KT_MIN(version.length, sizeof stat->version - 1));
}

/* The program may go by a count from before a reload, so there is room for the longest list yet. */
static memcached_stat_st *list_statistics(memcached_st *memcached, const kt_survey *survey)
{
    uint32_t room = survey->servers->count;
    for (const kt_server_list *list = survey->servers; list != NULL; list = list->former)
        room = KT_MAX(room, list->count);
    memcached_stat_st *stats = memcached->allocators.malloc(memcached, room * sizeof *stats,
                                                            memcached->allocators.context);
    for (uint32_t i = 0; stats != NULL && i < room; i++)
        read_statistics(&stats[i], memcached,
                        i < survey->servers->count ? &survey->replies[i] : &(kt_reply){0});
    return stats;
}

memcached_stat_st *memcached_stat(memcached_st *ptr, char *args, memcached_return_t *error)
{
    kt_routed_handle *routed = kt_routed_handle_of(ptr);
    if (routed == NULL)
        return kt_real.stat(ptr, args, error);
    kt_survey survey;
    memcached_return_t result = kt_survey_take(&survey, routed, "stats", args);
    memcached_stat_st *stats = NULL;
    if (survey.replies != NULL && (stats = list_statistics(ptr, &survey)) == NULL)
        result = kt_refuse(routed, MEMCACHED_MEMORY_ALLOCATION_FAILURE, "out of memory");
    kt_survey_clear(&survey);
    if (error != NULL)
        *error = result;
    return stats;
}

/* The real library takes the array to be as long as the handle's own list, which has one server. */
memcached_analysis_st *memcached_analyze(memcached_st *memc, memcached_stat_st *memc_stat,
                                         memcached_return_t *error)
{
    if (kt_routed_handle_of(memc) == NULL)
        return kt_real.analyze(memc, memc_stat, error);
    memcached_st whole_pool = *memc;
    whole_pool.number_of_hosts = memcached_server_count(memc);
    memcached_analysis_st *analysis = kt_real.analyze(&whole_pool, memc_stat, error);
    if (analysis != NULL)
        analysis->root = memc;
    return analysis;
}

/* Programs take the name and the value for strings, so each is terminated where it lies. */
static void visit_statistics(const kt_instance *server, const kt_reply *reply,
                             memcached_stat_fn visit, void *context)
{
    char *rest = reply->value;
    for (char *value = NULL; (value = strsep(&rest, "\n")) != NULL;) {
        const char *name = strsep(&value, " ");
        if (value != NULL)
            visit(kt_instance_for_program(server), name, strlen(name), value, strlen(value),
                  context);
    }
}

memcached_return_t memcached_stat_execute(memcached_st *memc, const char *args,
                                          memcached_stat_fn func, void *context)
{
    kt_routed_handle *routed = kt_routed_handle_of(memc);
    if (routed == NULL)
        return kt_real.stat_execute(memc, args, func, context);
    kt_survey survey;
    memcached_return_t result = kt_survey_take(&survey, routed, "stats", args);
    if (result == MEMCACHED_SOME_ERRORS) /* here the real library gives the cause */
        result = routed->error != MEMCACHED_SUCCESS ? routed->error : result;
    for (uint32_t i = 0; survey.replies != NULL && func != NULL && i < survey.servers->count; i++)
        visit_statistics(&survey.servers->instances[i], &survey.replies[i], func, context);
    kt_survey_clear(&survey);
    return result;
}

static memcached_return_t tell_every_server(kt_routed_handle *routed, const char *command,
                                            const char *argument)
{
    kt_survey survey;
    memcached_return_t result = kt_survey_take(&survey, routed, command, argument);
    kt_survey_clear(&survey);
    return result;
}

/* A survey notes each server's version, for memcached_server_major_version() and the like. */
memcached_return_t memcached_version(memcached_st *ptr)
{
    kt_routed_handle *routed = kt_routed_handle_of(ptr);
    return routed != NULL ? tell_every_server(routed, "version", NULL) : kt_real.version(ptr);
}

memcached_return_t memcached_verbosity(memcached_st *ptr, uint32_t verbosity)
{
    kt_routed_handle *routed = kt_routed_handle_of(ptr);
    char level[KT_DECIMAL_SIZE + 1];
    level[kt_put_decimal(level, verbosity)] = '\0';
    return routed != NULL ? tell_every_server(routed, "verbosity", level)
                          : kt_real.verbosity(ptr, verbosity);
}

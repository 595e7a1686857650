/* A libketama.so.1 with no symbol versions, for a program to be linked against. It is never run, so
 * only its names matter. */
#define NAME_ONLY(name) \
    void name(void);    \
    void name(void)     \
    {                   \
    }

NAME_ONLY(ketama_roll)
NAME_ONLY(ketama_smoke)
NAME_ONLY(ketama_get_server)
NAME_ONLY(ketama_print_continuum)
NAME_ONLY(ketama_compare)
NAME_ONLY(ketama_hashi)
NAME_ONLY(ketama_md5_digest)
NAME_ONLY(ketama_error)

#include "compat/roll.h"

ketama_continuum roll(const char *path)
{
    ketama_continuum handle = NULL;
    require(ketama_roll(&handle, test_format("%s", path)) == 1, "%s", ketama_error());
    require(ketama_error()[0] == '\0', "an error is left after a good roll: %s", ketama_error());
    return handle;
}

const char *roll_refusal(const char *path)
{
    continuum former;
    ketama_continuum handle = &former;
    ck_assert_int_eq(ketama_roll(&handle, test_format("%s", path)), 0);
    ck_assert_ptr_eq(handle, &former);
    return ketama_error();
}

const char *only_server(ketama_continuum handle)
{
    char key[] = "key";
    return ketama_get_server(key, handle)->ip;
}

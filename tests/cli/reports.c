#include "cli/reports.h"

const char *test_text_in(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    require(text != NULL, "the JSON has no string \"%s\"", key);
    return text;
}

json_t *test_element(const json_t *object, const char *key, size_t index)
{
    json_t *element = json_array_get(json_object_get(object, key), index);
    require(element != NULL, "the JSON has no %s[%zu]", key, index);
    return element;
}

const char *test_warnings_in(const json_t *report)
{
    const char *all = "";
    const json_t *warnings = json_object_get(report, "warnings");
    ck_assert(json_is_array(warnings));
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        const json_t *warning = json_array_get(warnings, i);
        all = test_format("%s%.0f %s: %s\n", all, test_json_number(warning, "line"),
                          test_text_in(warning, "code"), test_text_in(warning, "message"));
    }
    return all;
}

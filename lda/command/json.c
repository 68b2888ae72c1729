#include "lda/command/json.h"

bool json_print(json_t *value, struct outcome *why)
{
    bool ok =
        value != NULL && json_dumpf(value, stdout, JSON_INDENT(2)) == 0 && putchar('\n') != EOF;

    json_decref(value);
    return ok || FAIL_ERRNO(why, "cannot write JSON");
}

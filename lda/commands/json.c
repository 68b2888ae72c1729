#include "lda/commands/json.h"

#include <stdlib.h>

#include "mime/base/utf8.h"

static void *allocate(size_t size)
{
    void *memory = malloc(size);

    if (memory == NULL)
        abort();
    return memory;
}

void json_start(void)
{
    json_set_alloc_funcs(allocate, free);
}

json_t *json_line(const char *string)
{
    struct arena scratch = {0};

    if (string == NULL)
        return json_null();

    json_t *line = json_string(printable(&scratch, bytes_of(string), SIZE_MAX));
    arena_free(&scratch);
    return line;
}

json_t *json_lines(const struct strings *strings)
{
    json_t *array = json_array();

    EACH (string, strings)
        json_array_append_new(array, json_line(*string));
    return array;
}

bool json_print(json_t *value, struct outcome *why)
{
    bool ok =
        value != NULL && json_dumpf(value, stdout, JSON_INDENT(2)) == 0 && putchar('\n') != EOF;

    json_decref(value);
    return ok || FAIL_ERRNO(why, "cannot write JSON");
}

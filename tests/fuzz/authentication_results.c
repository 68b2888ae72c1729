/* The Authentication-Results field. */
#include "tests/fuzz/fuzz.h"

#include "mime/authentication_results.h"

static void fuzz(struct arena *arena, struct bytes input)
{
    struct auth_results results = auth_results_parse(arena, bytes_string(arena, input));

    CLAIM(results.authserv_id != NULL || (results.count == 0 && !results.well_formed));
    EACH (result, &results) {
        CLAIM(result->method != NULL && result->result != NULL);
        EACH (property, result)
            CLAIM(property->type != NULL && property->name != NULL && property->value != NULL);
    }
}

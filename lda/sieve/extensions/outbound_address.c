#include "lda/sieve/extensions/outbound_address.h"

#include <string.h>

#include "lda/modules/addresses.h"
#include "mime/address.h"

/* The reader of address lists forgives a good deal, so the string has to end with what it found. */
static bool is_all_of(struct bytes string, const char *address)
{
    struct bytes trimmed = bytes_trim(string);
    char last = trimmed.data[trimmed.length - 1];

    if (bytes_contain(string, '\0') || strstr(string.data, "<@") != NULL)
        return false;
    if (last == '>' || last == ')')
        return true;
    return last != ';' && strlen(address) == trimmed.length;
}

bool outbound_address(struct arena *arena, struct bytes string, const char **address,
                      struct outcome *why)
{
    struct strings found = {0};

    if (!module_addresses(arena, string.data, &found, why))
        return false;
    if (found.count != 1 || !address_is_valid(found.items[0]) || !is_all_of(string, found.items[0]))
        return FAIL(why, "4.3.5", "\"%s\" is not one mail address", string.data);
    *address = address_canonical(arena, found.items[0]);
    return true;
}

bool outbound_check_address(struct checker *checker, struct node *node,
                            const struct argument *argument)
{
    const char *address;

    (void)node;
    EACH (string, &argument->strings) {
        if (!checker_is_constant(checker, *string))
            continue;
        if (!outbound_address(checker->arena, *string, &address, checker->why))
            return FAIL_LOCATED(checker->why, argument->at);
    }
    return true;
}

/* Mail-11 and X.400 addresses. What a mapping gives is an address of its kind, as it would be
 * written. */
#include "tests/fuzz/fuzz.h"

#include "lda/gateway/gateway.h"
#include "lda/limits.h"

static void fuzz(struct arena *arena, struct bytes input)
{
    const char *nets[] = {"OMNI", "SPAN"}, *nodes[] = {"GW", ".IT.GW"};
    struct gateway gateway = {"gw.example.com",  {nets, 2},    {nodes + input.length % 2, 1},
                              "C=it; ADMD=garr", "C=fr, C=it", "In"};
    const char *address = bytes_string(arena, input), *mapped, *again;

    for (enum address_kind to = KIND_RFC822; to <= KIND_X400; to++) {
        if (!gateway_map(arena, &gateway, address, to, &mapped, &why)) {
            CLAIM(strcmp(why.status, "5.1.3") == 0);
        } else if (strlen(mapped) <= (to == KIND_RFC822 ? 512 : LIMIT_ADDRESS_LENGTH)) {
            CLAIM(gateway_map(arena, &gateway, mapped, to, &again, &why));
            CLAIM(strcmp(again, mapped) == 0);
        }
    }
}

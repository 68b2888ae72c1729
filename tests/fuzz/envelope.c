/* Addresses, xtext and the envelope. The input is eight lines of flags, and then a message. */
#include "tests/fuzz/fuzz.h"

#include "lda/limits.h"
#include "lda/receive/envelope.h"
#include "mime/xtext.h"
#include "tests/unit/trickle.h"

static void try_encodings(struct arena *arena, const char *value)
{
    const char *plain = xtext_decode(arena, value), *unicode = unitext_decode(arena, value);
    const char *canonical = address_canonical(arena, value);

    if (plain != NULL)
        CLAIM(strcmp(xtext_decode(arena, xtext_encode(arena, plain)), plain) == 0);
    if (unicode != NULL && is_printable(bytes_of(unicode)))
        CLAIM(strcmp(unitext_decode(arena, unitext_encode(arena, unicode)), unicode) == 0);
    if (address_is_valid(value))
        CLAIM(strcmp(address_canonical(arena, canonical), canonical) == 0);
}

static void fuzz(struct arena *arena, struct bytes input)
{
    struct envelope_claims claims = {.is_xtext = input.length % 2 == 0};
    const char **const slots[] = {&claims.sender,   &claims.destination, &claims.final,
                                  &claims.original, &claims.orcpt,       &claims.notify,
                                  &claims.ret,      &claims.envid};
    struct envelope envelope;
    struct message message;

    EACH_ROW (slot, slots) {
        const char *line = take_line(arena, &input);

        **slot = equal_nocase(line, "") ? NULL : line;
        if (line != NULL)
            try_encodings(arena, line);
    }

    bool has_message = trickle_receive(&message, arena, input, SIZE_MAX, &why);
    if (envelope_build(&envelope, arena, &claims, has_message ? &message : NULL, &why)) {
        CLAIM(envelope.address != NULL || envelope.login != NULL);
        CLAIM(strlen(envelope.sender) <= LIMIT_ADDRESS_LENGTH);
    }
    message_close(&message);
}

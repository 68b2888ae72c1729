/* A message's parts, as scripts and the inspection read them. */
#include "tests/fuzz/fuzz.h"

#include "mime/body.h"
#include "mime/inspect.h"

static void fuzz(struct arena *arena, struct bytes input)
{
    struct content content = {input, -1, input.length};
    struct inventory *inventory = arena_alloc(arena, sizeof *inventory);
    struct body body = {arena, content};
    struct bytes text;

    CLAIM(body_load_raw(&body, &why) && body_load_parts(&body, &why));
    CLAIM(body.parts.items[0].descendants == body.parts.count - 1);
    EACH (part, &body.parts) {
        CLAIM(part->offset + part->length <= input.length);
        CLAIM(!part->is_leaf || body_leaf_text(&body, part, BODY_AS_READ, arena, &text, &why));
    }
    CLAIM(inspect_message(&content, inventory, &(struct strings){0}, &why) ||
          outcome_is_permanent(&why));
}

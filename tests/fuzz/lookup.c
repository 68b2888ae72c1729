/* Both directions of the lookup protocol. */
#include "tests/fuzz/fuzz.h"

#include "lda/directory/wire.h"
#include "tests/fuzz/peer.h"

static void try_request(struct arena *arena, struct bytes frame)
{
    struct wire_request first, second;

    if (!wire_read_request(arena, frame, &first, &why))
        return;
    frame = wire_request(arena, &first);
    CLAIM(wire_read_request(arena, frame, &second, &why));
    CLAIM(same_bytes(frame, wire_request(arena, &second)));
}

static void try_answer(struct arena *arena, struct bytes frame)
{
    struct matches matches;

    if (!wire_read_answer(arena, frame, &matches, &why)) {
        CLAIM(why.status[0] == '4');
        return;
    }
    frame = wire_answer(arena, WIRE_VERSION, &matches);
    CLAIM(wire_read_answer(arena, frame, &matches, &why));
    CLAIM(same_bytes(frame, wire_answer(arena, WIRE_VERSION, &matches)));
}

static void fuzz(struct arena *arena, struct bytes input)
{
    struct peer peer;
    struct stream stream = peer_stream(arena, &peer, input, -1);
    struct bytes frame;

    if (wire_receive(&stream, WIRE_REQUEST_LIMIT, &frame, &why))
        CLAIM(frame.length < input.length);
    try_request(arena, input);
    try_answer(arena, input);
}

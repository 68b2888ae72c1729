/* Both directions of the lookup protocol. */
#include "tests/fuzz/fuzz.h"

#include "lda/directory/wire.h"
#include "tests/fuzz/peer.h"

static void try_request(struct arena *arena, struct bytes frame)
{
    struct searches first = {0}, second = {0};
    struct strings wanted = {0}, again = {0};

    if (!wire_read_request(arena, frame, &first, &wanted, &why))
        return;
    frame = wire_request(arena, &first, &wanted);
    CLAIM(wire_read_request(arena, frame, &second, &again, &why));
    CLAIM(same_bytes(frame, wire_request(arena, &second, &again)));
}

static void try_answer(struct arena *arena, struct bytes frame)
{
    struct matches matches;

    if (!wire_read_answer(arena, frame, &matches, &why)) {
        CLAIM(why.status[0] == '4');
        return;
    }
    frame = wire_answer(arena, &matches);
    CLAIM(wire_read_answer(arena, frame, &matches, &why));
    CLAIM(same_bytes(frame, wire_answer(arena, &matches)));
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

/* Whole LMTP and policy sessions. Addresses that start with j are known, but have no mailbox. */
#include "tests/fuzz/fuzz.h"

#include <fcntl.h>
#include <unistd.h>

#include "lda/service/couriers.h"
#include "tests/fuzz/peer.h"

/* Without couriers, every recipient that was accepted is deferred. */
pid_t fork(void)
{
    return -1;
}

static bool find(struct directory *directory, struct arena *arena, const struct searches *searches,
                 struct matches *matches, struct outcome *unused)
{
    (void)directory, (void)unused;
    *matches = (struct matches){0};
    if (searches->count > 0 && searches->items[0].value[0] == 'j')
        *PUSH(arena, &matches->entries) = (struct entry){"uid=joe"};
    return true;
}

static struct bytes converse(struct arena *arena, void (*serve)(struct session *),
                             struct bytes input)
{
    static const char *overrides[] = {"site.hostname=mail.example.com", "serve.max_size=2000"};
    static struct config config;
    static struct arena lasting;
    static struct seats seats;
    static struct couriers couriers = {seats.items};
    static int always_ready;
    struct peer peer;

    if (always_ready == 0) {
        CLAIM((always_ready = open("/dev/null", O_RDONLY)) > 0);
        /* The system's log is spared millions of deliveries. */
        CLAIM(log_open(&(struct log_output){"/dev/null", .stderr_fd = -1}, &why));
        CLAIM(config_load(&config, &lasting,
                          &(struct config_source){"/dev/null", {overrides, COUNT(overrides)}},
                          &why));
    }
    serve(&(struct session){arena, &config, &(struct directory){find},
                            peer_stream(arena, &peer, input, always_ready), &seats, 0, &couriers});
    return text_bytes(&peer.heard);
}

static void fuzz(struct arena *arena, struct bytes input)
{
    struct bytes line;

    for (struct bytes rest = converse(arena, lmtp_session, input); bytes_cut(&rest, '\n', &line);) {
        CLAIM(line.length > 4 && line.length < 512 && line.data[--line.length] == '\r');
        CLAIM(strspn(line.data, "0123456789") == 3 && is_printable(line));
        CLAIM(!bytes_have_prefix_nocase(line, "250 2.0.0 delivered"));
    }
    for (struct bytes rest = converse(arena, policy_session, input); bytes_cut(&rest, '\n', &line);)
        CLAIM(line.length == 0 ||
              (bytes_have_prefix_nocase(line, "action=") && is_printable(line)));
}

#include "lda/service/lmtp_received.h"

#include <ctype.h>
#include <netdb.h>
#include <string.h>

#include "mime/date.h"

/* A domain or an address literal, as far as the field's structure depends on it. */
static bool is_host(struct bytes name)
{
    for (size_t i = 0; i < name.length; i++) {
        char byte = name.data[i];

        if (!isalnum((unsigned char)byte) && !bytes_contain(bytes_of("-._:[]"), byte))
            return false;
    }
    return name.length <= 255;
}

const char *lmtp_received_from(struct arena *arena, const struct session *session,
                               struct bytes lhlo_name)
{
    const char *name = is_host(lhlo_name) ? bytes_string(arena, lhlo_name) : "unknown";
    struct sockaddr_storage peer = {0};
    socklen_t size = sizeof peer;
    char address[NI_MAXHOST];

    if (getpeername(session->stream.fd, (struct sockaddr *)&peer, &size) != 0 ||
        peer.ss_family == AF_UNIX ||
        getnameinfo((struct sockaddr *)&peer, size, address, sizeof address, NULL, 0,
                    NI_NUMERICHOST) != 0)
        return name;
    return arena_format(arena, "%s ([%s%.*s])", name, peer.ss_family == AF_INET6 ? "IPv6:" : "",
                        (int)strcspn(address, "%"), address);
}

const char *lmtp_received(struct arena *arena, const struct session *session, const char *from)
{
    return arena_format(arena, "Received: from %s\n\tby %s (Doorstep) with LMTP id %s;\n\t%s\n",
                        from, session->config->site.hostname, journey_new_id(arena),
                        date_text(arena, time(NULL)));
}

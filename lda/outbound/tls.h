/* The client side of TLS 1.2 and later, through OpenSSL. */
#pragma once

#include "lda/system/stream.h"

struct tls_peer {
    const char *host;
    bool verify;         /* the certificate and its name */
    const char *ca_file; /* NULL for the system's */
};

/* Anything that arrived before the handshake is discarded. Whatever this returns, tls_end()
 * follows. */
bool tls_start(struct stream *stream, struct tls_peer peer, struct outcome *why);
void tls_end(struct stream *stream);

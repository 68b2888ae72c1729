/*
 * The client side of TLS 1.2 and later, through OpenSSL. Every failure is a 4.7.5.
 */
#pragma once

#include "lda/system/stream.h"

struct tls_peer {
    const char *host;
    bool verify;         /* the certificate and its name */
    const char *ca_file; /* NULL for the system's */
};

/* Discards what arrived before the handshake. stream_close() ends TLS, also after a failure. */
bool tls_start(struct stream *stream, struct tls_peer peer, struct outcome *why);

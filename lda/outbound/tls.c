#include "lda/outbound/tls.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <poll.h>
#include <string.h>

#include "lda/system/ca_bundle.h"

/* Gives OpenSSL's result the meaning that read(2) and write(2) have. */
static ssize_t translate(SSL *session, int result, short *events)
{
    int error = SSL_get_error(session, result);

    if (result > 0)
        return result;
    *events = error == SSL_ERROR_WANT_WRITE ? POLLOUT : POLLIN;
    errno = error == SSL_ERROR_WANT_READ || error == SSL_ERROR_WANT_WRITE ? EAGAIN : ECONNRESET;
    return -1;
}

static ssize_t receive_tls(struct stream *stream, char *buffer, size_t size, short *events)
{
    ERR_clear_error();
    return translate(stream->layer, SSL_read(stream->layer, buffer, (int)size), events);
}

static ssize_t send_tls(struct stream *stream, struct bytes bytes, short *events)
{
    int length = bytes.length < STREAM_BUFFER ? (int)bytes.length : STREAM_BUFFER;

    ERR_clear_error();
    return translate(stream->layer, SSL_write(stream->layer, bytes.data, length), events);
}

static bool fail_tls(const char *doing, struct outcome *why)
{
    const char *reason = ERR_reason_error_string(ERR_peek_error());

    return FAIL(why, "4.7.5", "%s: %s", doing, reason != NULL ? reason : strerror(errno));
}

/* RFC 6066 section 3: an IP address is not sent as a server name. */
static bool name_peer(SSL *session, struct arena *arena, const char *host)
{
    SSL_set_hostflags(session, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
    if (X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(session), host) == 1)
        return true;
    return SSL_set1_host(session, host) == 1 &&
           SSL_set_tlsext_host_name(session, arena_string(arena, host)) == 1;
}

static bool set_up_context(SSL_CTX *context, struct tls_peer peer)
{
    if (SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION) != 1)
        return false;
    if (!peer.verify)
        return true;

    const char *ca_file = peer.ca_file != NULL ? peer.ca_file : ca_bundle_path();
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
    return SSL_CTX_load_verify_file(context, ca_file) == 1;
}

static SSL *new_session(struct tls_peer peer)
{
    SSL_CTX *context = SSL_CTX_new(TLS_client_method());
    SSL *session = NULL;

    if (context != NULL && set_up_context(context, peer))
        session = SSL_new(context);
    SSL_CTX_free(context);
    return session;
}

static void free_session(void *session)
{
    SSL_free(session);
}

bool tls_start(struct stream *stream, struct tls_peer peer, struct outcome *why)
{
    SSL *session = stream->layer = new_session(peer);
    short events = 0;

    stream->free_layer = free_session;
    stream->unread.length = 0;
    if (session == NULL || SSL_set_fd(session, stream->fd) != 1 ||
        !name_peer(session, stream->unsent.arena, peer.host))
        return fail_tls("cannot set up TLS or load its CA file", why);
    stream->receive = receive_tls;
    stream->send = send_tls;
    for (;;) {
        ERR_clear_error();
        if (translate(session, SSL_connect(session), &events) > 0)
            return true;
        if (errno != EAGAIN || !deadline_wait(stream->deadline, stream->fd, events))
            break;
    }

    long verdict = SSL_get_verify_result(session);

    if (peer.verify && verdict != X509_V_OK)
        return FAIL(why, "4.7.5", "bad TLS certificate: %s",
                    X509_verify_cert_error_string(verdict));
    return fail_tls("the TLS handshake failed", why);
}

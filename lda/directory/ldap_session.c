#include "lda/directory/ldap_session.h"

#include <fcntl.h>
#include <openldap.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lda/directory/ldap_bind.h"
#include "lda/limits.h"
#include "lda/system/ca_bundle.h"
#include "lda/system/connect.h"
#include "lda/system/file.h"

enum scheme { SCHEME_LDAP, SCHEME_LDAPS, SCHEME_LDAPI };

/* Exported, though not promised. Without it libldap is merely slower to start. */
extern char *ldap_int_hostname __attribute__((weak));

/*
 * libldap would read ldaprc from the working and home directories, which a recipient controls.
 * It would also resolve this host's name, with no deadline if that takes the DNS.
 * Cyrus SASL would open every plug-in, though only Kerberos needs one.
 */
static bool isolate_library(const struct config *config, struct outcome *why)
{
    if (&ldap_int_hostname != NULL && ldap_int_hostname == NULL)
        ldap_int_hostname = ber_strdup("localhost");
    if (config->directory.keytab != NULL)
        unsetenv("SASL_PATH");
    else if (setenv("SASL_PATH", "/", 1) != 0)
        return FAIL_ERRNO(why, "cannot set the environment");
    return setenv("LDAPNOINIT", "1", 1) == 0 || FAIL_ERRNO(why, "cannot set the environment");
}

bool ldap_session_fail(const struct ldap_session *session, int code, const char *doing,
                       struct outcome *why)
{
    char *words = NULL;

    if (session->handle != NULL)
        ldap_get_option(session->handle, LDAP_OPT_DIAGNOSTIC_MESSAGE, &words);

    bool has_words =
        words != NULL && words[0] != '\0' && strcmp(words, "(unknown error code)") != 0;
    outcome_set(why, "4.4.3", "%s: %s%s%s", doing, ldap_err2string(code), has_words ? ": " : "",
                has_words ? words : "");
    ldap_memfree(words);
    return false;
}

bool ldap_session_release(bool ok, struct outcome *why)
{
    bool timed_out = deadline_release();

    if (!ok && timed_out)
        return FAIL(why, "4.4.3", "timed out (directory.timeout)");
    return ok;
}

static enum scheme scheme_of(const LDAPURLDesc *url)
{
    if (equal_nocase(url->lud_scheme, "ldapi"))
        return SCHEME_LDAPI;
    return equal_nocase(url->lud_scheme, "ldaps") ? SCHEME_LDAPS : SCHEME_LDAP;
}

static bool connect_to(const LDAPURLDesc *url, struct deadline deadline, int *fd,
                       struct outcome *why)
{
    bool has_host = url->lud_host != NULL && url->lud_host[0] != '\0';

    if (scheme_of(url) == SCHEME_LDAPI)
        return connect_unix(has_host ? url->lud_host : "/var/run/slapd/ldapi", deadline, fd, why);
    return connect_tcp(has_host ? url->lud_host : "localhost", (unsigned)url->lud_port, deadline,
                       fd, why);
}

static bool open_socket(const char *uri, struct deadline deadline, enum scheme *scheme, int *fd,
                        struct outcome *why)
{
    LDAPURLDesc *url;

    if (ldap_url_parse(uri, &url) != LDAP_URL_SUCCESS)
        return FAIL_SETTING(why, "directory.uri takes ldap://, ldaps:// and ldapi:// URIs");
    *scheme = scheme_of(url);

    bool ok = connect_to(url, deadline, fd, why);
    ldap_free_urldesc(url);
    return ok;
}

static bool set_option(LDAP *handle, int option, const void *value)
{
    return ldap_set_option(handle, option, value) == LDAP_OPT_SUCCESS;
}

/* liblber allocates whatever length a message claims. The margin is for the encoding. */
static bool limit_messages(LDAP *handle)
{
    ber_len_t limit = 2 * LIMIT_ENTRY_SIZE;
    Sockbuf *buffer = NULL;

    return ldap_get_option(handle, LDAP_OPT_SOCKBUF, &buffer) == 0 &&
           ber_sockbuf_ctrl(buffer, LBER_SB_OPT_SET_MAX_INCOMING, &limit) == 1;
}

static bool set_options(LDAP *handle)
{
    return set_option(handle, LDAP_OPT_PROTOCOL_VERSION, &(int){LDAP_VERSION3}) &&
           set_option(handle, LDAP_OPT_REFERRALS, LDAP_OPT_OFF) &&
           set_option(handle, LDAP_OPT_RESTART, LDAP_OPT_ON) &&
           set_option(handle, LDAP_OPT_DEREF, &(int){LDAP_DEREF_FINDING}) && limit_messages(handle);
}

/* Hands the socket to libldap, which closes it from then on. */
static bool adopt_socket(struct ldap_session *session, const char *uri, enum scheme scheme,
                         struct outcome *why)
{
    int code = LDAP_LOCAL_ERROR;

    if (fcntl(session->fd, F_SETFL, 0) == 0)
        code = ldap_init_fd(session->fd, scheme == SCHEME_LDAPI ? LDAP_PROTO_IPC : LDAP_PROTO_TCP,
                            uri, &session->handle);
    if (code != LDAP_SUCCESS) {
        file_drop(&session->fd);
        return ldap_session_fail(session, code, "cannot start a session", why);
    }
    return set_options(session->handle) ||
           ldap_session_fail(session, LDAP_LOCAL_ERROR, "cannot set options", why);
}

/* With GnuTLS, libldap accepts LDAP_OPT_X_TLS_PROTOCOL_MIN and ignores it. */
static bool check_tls_version(LDAP *handle, struct outcome *why)
{
    static const char *const obsolete[] = {"SSL3.0", "TLS1.0", "TLS1.1"};
    char *version = NULL;

    ldap_get_option(handle, LDAP_OPT_X_TLS_VERSION, &version);

    bool ok = version != NULL;
    EACH_ROW (name, obsolete)
        ok = ok && !equal_nocase(version, *name);
    ldap_memfree(version);
    return ok || FAIL(why, "4.4.3", "the server does not offer TLS 1.2 or later");
}

static bool set_tls_options(LDAP *handle, const char *ca_file)
{
    return set_option(handle, LDAP_OPT_X_TLS_REQUIRE_CERT, &(int){LDAP_OPT_X_TLS_HARD}) &&
           set_option(handle, LDAP_OPT_X_TLS_PROTOCOL_MIN,
                      &(int){LDAP_OPT_X_TLS_PROTOCOL_TLS1_2}) &&
           set_option(handle, LDAP_OPT_X_TLS_CACERTFILE, ca_file) &&
           set_option(handle, LDAP_OPT_X_TLS_NEWCTX, &(int){0});
}

static bool offer_certificate(LDAP *handle, const struct config *config, struct outcome *why)
{
    const char *certificate = config->directory.cert_file, *key = config->directory.key_file;

    if (certificate == NULL)
        return true;
    return (set_option(handle, LDAP_OPT_X_TLS_CERTFILE, certificate) &&
            set_option(handle, LDAP_OPT_X_TLS_KEYFILE, key) &&
            set_option(handle, LDAP_OPT_X_TLS_NEWCTX, &(int){0})) ||
           FAIL_SETTING(why, "directory.cert_file: cannot use %s with the key in %s", certificate,
                        key);
}

static bool protect(const struct ldap_session *session, const struct config *config,
                    enum scheme scheme, struct outcome *why)
{
    const char *ca_file = config->directory.ca_file;

    if (scheme == SCHEME_LDAPI)
        return true;
    if (scheme == SCHEME_LDAP && !config->directory.starttls)
        return true;
    if (ca_file == NULL)
        ca_file = ca_bundle_path();
    if (access(ca_file, R_OK) != 0)
        return FAIL_ERRNO(why, "directory.ca_file: cannot read %s", ca_file);
    if (!set_tls_options(session->handle, ca_file))
        return FAIL_SETTING(why, "directory.ca_file: cannot use the TLS certificates in %s",
                            ca_file);
    if (!offer_certificate(session->handle, config, why))
        return false;

    int code;
    if (scheme == SCHEME_LDAPS)
        code = ldap_install_tls(session->handle);
    else
        code = ldap_start_tls_s(session->handle, NULL, NULL);
    if (code > 0)
        return ldap_session_fail(session, code, "STARTTLS was refused", why);
    if (code < 0)
        return ldap_session_fail(
            session, code, "TLS failed, or the certificate is not trusted for this name", why);
    return check_tls_version(session->handle, why);
}

bool ldap_session_open(struct ldap_session *session, struct arena *arena,
                       const struct config *config, const char *uri, struct deadline deadline,
                       struct outcome *why)
{
    enum scheme scheme;

    *session = (struct ldap_session){.fd = -1};
    if (!isolate_library(config, why) || !open_socket(uri, deadline, &scheme, &session->fd, why))
        return false;
    deadline_guard(deadline, session->fd);

    bool ok = adopt_socket(session, uri, scheme, why) && protect(session, config, scheme, why) &&
              bind_session(session, arena, config, uri, why);
    if (!ldap_session_release(ok, why))
        ldap_session_close(session);
    return ok;
}

void ldap_session_close(struct ldap_session *session)
{
    if (session->handle != NULL) {
        /* A polite goodbye must not wait for an answer. */
        deadline_guard(deadline_in(100), session->fd);
        ldap_unbind_ext(session->handle, NULL, NULL);
        deadline_release();
    }
    *session = (struct ldap_session){.fd = -1};
}

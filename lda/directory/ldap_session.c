#include "lda/directory/ldap_session.h"

#include <fcntl.h>
#include <openldap.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lda/config/text_file.h"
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
 * Cyrus SASL would open every plug-in, though EXTERNAL, the one mechanism used, is built in.
 */
static bool isolate_library(struct outcome *why)
{
    if (&ldap_int_hostname != NULL && ldap_int_hostname == NULL)
        ldap_int_hostname = ber_strdup("localhost");
    return (setenv("LDAPNOINIT", "1", 1) == 0 && setenv("SASL_PATH", "/", 1) == 0) ||
           FAIL_ERRNO(why, "cannot set the environment");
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
    return deadline_release() && !ok ? FAIL(why, "4.4.3", "timed out (directory.timeout)") : ok;
}

static bool open_socket(const char *uri, struct deadline deadline, enum scheme *scheme, int *fd,
                        struct outcome *why)
{
    LDAPURLDesc *url;

    if (ldap_url_parse(uri, &url) != LDAP_URL_SUCCESS)
        return FAIL_SETTING(why, "directory.uri takes ldap://, ldaps:// and ldapi:// URIs");
    *scheme = equal_nocase(url->lud_scheme, "ldapi")   ? SCHEME_LDAPI
              : equal_nocase(url->lud_scheme, "ldaps") ? SCHEME_LDAPS
                                                       : SCHEME_LDAP;

    const char *host = url->lud_host != NULL && url->lud_host[0] != '\0' ? url->lud_host : NULL;
    bool ok = *scheme == SCHEME_LDAPI
                  ? connect_unix(host != NULL ? host : "/var/run/slapd/ldapi", deadline, fd, why)
                  : connect_tcp(host != NULL ? host : "localhost", (unsigned)url->lud_port,
                                deadline, fd, why);
    ldap_free_urldesc(url);
    return ok;
}

/* liblber allocates whatever length a message claims. The margin is for the encoding. */
static bool limit_messages(LDAP *handle)
{
    ber_len_t limit = 2 * LIMIT_ENTRY_SIZE;
    Sockbuf *buffer = NULL;

    return ldap_get_option(handle, LDAP_OPT_SOCKBUF, &buffer) == 0 &&
           ber_sockbuf_ctrl(buffer, LBER_SB_OPT_SET_MAX_INCOMING, &limit) == 1;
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
    if (ldap_set_option(session->handle, LDAP_OPT_PROTOCOL_VERSION, &(int){LDAP_VERSION3}) != 0 ||
        ldap_set_option(session->handle, LDAP_OPT_REFERRALS, LDAP_OPT_OFF) != 0 ||
        ldap_set_option(session->handle, LDAP_OPT_RESTART, LDAP_OPT_ON) != 0 ||
        ldap_set_option(session->handle, LDAP_OPT_DEREF, &(int){LDAP_DEREF_FINDING}) != 0 ||
        !limit_messages(session->handle))
        return ldap_session_fail(session, LDAP_LOCAL_ERROR, "cannot set options", why);
    return true;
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

static bool start_tls(const struct ldap_session *session, const struct config *config,
                      enum scheme scheme, struct outcome *why)
{
    const char *ca_file =
        config->directory.ca_file != NULL ? config->directory.ca_file : ca_bundle_path();
    LDAP *handle = session->handle;

    if (access(ca_file, R_OK) != 0)
        return FAIL_ERRNO(why, "directory.ca_file: cannot read %s", ca_file);
    if (ldap_set_option(handle, LDAP_OPT_X_TLS_REQUIRE_CERT, &(int){LDAP_OPT_X_TLS_HARD}) != 0 ||
        ldap_set_option(handle, LDAP_OPT_X_TLS_PROTOCOL_MIN,
                        &(int){LDAP_OPT_X_TLS_PROTOCOL_TLS1_2}) != 0 ||
        ldap_set_option(handle, LDAP_OPT_X_TLS_CACERTFILE, ca_file) != 0 ||
        ldap_set_option(handle, LDAP_OPT_X_TLS_NEWCTX, &(int){0}) != 0)
        return FAIL_SETTING(why, "directory.ca_file: cannot use the TLS certificates in %s",
                            ca_file);

    int code =
        scheme == SCHEME_LDAPS ? ldap_install_tls(handle) : ldap_start_tls_s(handle, NULL, NULL);
    if (code == LDAP_SUCCESS)
        return check_tls_version(handle, why);
    return ldap_session_fail(session, code,
                             code > 0
                                 ? "STARTTLS was refused"
                                 : "TLS failed, or the certificate is not trusted for this name",
                             why);
}

static bool bind_session(const struct ldap_session *session, struct arena *arena,
                         const struct config *config, enum scheme scheme, struct outcome *why)
{
    const char *dn = config->directory.bind_dn;
    const char *password = "";

    if (dn == NULL && scheme != SCHEME_LDAPI)
        return true;
    if (dn != NULL &&
        !text_file_read_secret(arena, config->directory.password_file, &password, why))
        return FAIL_AT(why, "directory.password_file");

    struct berval credentials = {strlen(password), arena_string(arena, password)};
    int code = ldap_sasl_bind_s(session->handle, dn, dn != NULL ? LDAP_SASL_SIMPLE : "EXTERNAL",
                                &credentials, NULL, NULL, NULL);
    return code == LDAP_SUCCESS || ldap_session_fail(session, code, "cannot bind", why);
}

bool ldap_session_open(struct ldap_session *session, struct arena *arena,
                       const struct config *config, const char *uri, struct deadline deadline,
                       struct outcome *why)
{
    enum scheme scheme;

    *session = (struct ldap_session){.fd = -1};
    if (!isolate_library(why) || !open_socket(uri, deadline, &scheme, &session->fd, why))
        return false;

    bool wants_tls =
        scheme == SCHEME_LDAPS || (scheme == SCHEME_LDAP && config->directory.starttls);
    deadline_guard(deadline, session->fd);
    bool ok = adopt_socket(session, uri, scheme, why) &&
              (!wants_tls || start_tls(session, config, scheme, why)) &&
              bind_session(session, arena, config, scheme, why);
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

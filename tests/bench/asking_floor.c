/*
 * The floor for an agent that has to ask who the recipient is, and throws the answer away:
 *
 *     asking_floor MAILDIR SOCKET REQUEST < message
 *     asking_floor MAILDIR LIBLDAP URI BASE FILTER < message
 */
#include <dlfcn.h>
#include <ldap.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>

int store(int argc, char **argv);
#define main store
#include "tests/bench/floor.c" /* NOLINT(bugprone-suspicious-include) */
#undef main

static bool ask_service(const char *path, const char *request)
{
    struct sockaddr_un address = {AF_UNIX};
    int fd = socket(AF_UNIX, SOCK_STREAM, 0);
    char answer[4096] = "";

    strncpy(address.sun_path, path, sizeof address.sun_path - 1);
    return connect(fd, (struct sockaddr *)&address, sizeof address) == 0 &&
           write(fd, request, strlen(request)) > 0 && read(fd, answer, sizeof answer - 1) > 0 &&
           strstr(answer, "found") != NULL;
}

static bool ask_ldap(const char *library, const char *uri, const char *base, const char *filter)
{
    __typeof__(ldap_initialize) *initialize;
    __typeof__(ldap_set_option) *set_option;
    __typeof__(ldap_search_ext_s) *search;
    LDAPMessage *answer;
    LDAP *session;

    /* What Doorstep does to make the library start sooner. */
    setenv("GNUTLS_NO_IMPLICIT_INIT", "1", 1);
    setenv("LDAPNOINIT", "1", 1);
    setenv("SASL_PATH", "/", 1);

    void *handle = dlopen(library, RTLD_LAZY);
    if (handle == NULL)
        return false;
    *(char **)dlsym(handle, "ldap_int_hostname") = strdup("localhost");
    *(void **)&initialize = dlsym(handle, "ldap_initialize");
    *(void **)&set_option = dlsym(handle, "ldap_set_option");
    *(void **)&search = dlsym(handle, "ldap_search_ext_s");
    return initialize(&session, uri) == 0 &&
           set_option(session, LDAP_OPT_PROTOCOL_VERSION, &(int){LDAP_VERSION3}) == 0 &&
           search(session, base, LDAP_SCOPE_SUBTREE, filter, NULL, 0, NULL, NULL, NULL, 0,
                  &answer) == 0;
}

int main(int argc, char **argv)
{
    if (argc == 4 && ask_service(argv[2], argv[3]))
        _exit(store(2, argv));
    if (argc == 6 && ask_ldap(argv[2], argv[3], argv[4], argv[5]))
        _exit(store(2, argv));
    return 1;
}

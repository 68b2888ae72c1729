#include "lda/commands/import/mta_routes.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "lda/commands/mta.h"

enum { PATIENCE_MS = 30000 };

static bool is_lda(const char *command)
{
    static const char *const programs[] = {"dovecot-lda", "dovecot/deliver", "bin/doorstep"};

    EACH_ROW (program, programs)
        if (strstr(command, *program) != NULL)
            return true;
    return false;
}

/* A table may name any service. Only what main.cf itself names is taken as an answer. */
static void ask_postfix(struct arena *arena, const char *postconf, struct mta_routes *routes)
{
    static const char *const names[] = {"virtual_transport", "mailbox_transport",
                                        "local_transport"};
    enum { NAME = 0, DAEMON = 7 };
    struct strings settings, services;
    struct outcome ignored;

    if (!mta_run(arena, postconf, "-x", PATIENCE_MS, &settings, &ignored) ||
        !mta_run(arena, postconf, "-Mx", PATIENCE_MS, &services, &ignored))
        return;
    if (mta_setting(arena, &settings, "mailbox_transport")[0] == '\0')
        routes->runs_lda = is_lda(mta_setting(arena, &settings, "mailbox_command"));
    EACH_ROW (name, names) {
        const char *transport = mta_setting(arena, &settings, *name);
        struct bytes used = {transport, strcspn(transport, ":")};

        EACH (service, &services) {
            struct strings fields = strings_split(arena, *service, " \t");

            if (fields.count <= DAEMON || !bytes_equal(used, fields.items[NAME]))
                continue;
            routes->runs_lda |= is_lda(*service);
            if (strcmp(fields.items[DAEMON], "lmtp") == 0)
                strings_add(arena, &routes->settings, *name);
        }
    }
    routes->speaks_lmtp = routes->settings.count > 0;
}

struct mta_routes mta_routes_of(struct arena *arena, const char *sendmail)
{
    struct mta_routes routes = {0};
    struct strings lines = {0};
    struct outcome ignored;
    char program[PATH_MAX];

    if (sendmail[0] != '/')
        return routes;

    const char *name = realpath(sendmail, program) != NULL ? strrchr(program, '/') + 1 : "";
    const char *postconf = mta_find_postconf(arena, sendmail);
    if (bytes_have_prefix(bytes_of(name), "exim")) {
        routes.kind = MTA_EXIM;
        mta_run(arena, program, "-bP transports", PATIENCE_MS, &lines, &ignored);
    } else if (equal_nocase(name, "smtpctl")) {
        routes.kind = MTA_OPENSMTPD;
        mta_read_smtpd_conf(arena, &lines, &ignored);
    } else if (postconf != NULL) {
        ask_postfix(arena, postconf, &routes);
    }
    /* Exim's "driver = lmtp" and "protocol = lmtp", and OpenSMTPD's "action NAME lmtp". */
    EACH (line, &lines) {
        struct strings words = strings_split(arena, *line, " \t");

        routes.runs_lda |= is_lda(*line);
        routes.speaks_lmtp |= words.count > 2 && equal_nocase(words.items[2], "lmtp");
    }
    return routes;
}

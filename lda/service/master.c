#include "lda/service/master.h"

#include <unistd.h>

#include "lda/agent/process.h"
#include "lda/config/text_file.h"
#include "lda/modules/ldap_module.h"
#include "lda/service/metrics.h"
#include "lda/service/pool.h"
#include "lda/service/systemd.h"
#include "lda/system/identity.h"

enum { TICK_MS = 500 };

struct master {
    const struct config_source *source;
    struct arena arena;    /* holds the first configuration, which names the sockets */
    struct arena reloaded; /* holds any later one */
    struct config config;
    struct listener listeners[PROTOCOLS];
    struct pool pool;
    sigset_t signals;
};

/* For whoever started the service, as well as for the log. */
static void announce(int priority, const char *event, const char *detail)
{
    struct arena scratch = {0};
    const char *line = arena_format(&scratch, "%s%s", event, detail);

    if (!log_goes_to_stderr())
        log_send(priority, line);
    process_say("doorstep serve: %s", line);
    arena_free(&scratch);
}

static bool load(const struct master *master, struct config *config, struct arena *arena,
                 struct outcome *why)
{
    if (!config_load(config, arena, master->source, why))
        return false;
    /* The agents share this file, and the service must not ask itself. */
    config->directory.service = NULL;
    return directory_is_configured(config) ||
           FAIL_SETTING(why, "the service needs directory.uri or directory.ldif");
}

/* A log that cannot be opened is no reason to hold up mail. */
static void open_log(const struct config *config)
{
    struct log_output output = {config->site.log, config->mailbox.user, STDERR_FILENO};
    struct outcome why;

    if (!log_open(&output, &why))
        announce(LOG_WARNING, why.text, "");
}

static bool check_password(const struct config *config, struct arena *arena, struct outcome *why)
{
    const char *password;

    if (config->directory.bind_dn == NULL)
        return true;
    return text_file_read_secret(arena, config->directory.password_file, &password, why) ||
           FAIL_AT(why, "directory.password_file");
}

static bool drop_root(const struct config *config, struct outcome *why)
{
    struct identity identity;

    if (geteuid() != 0)
        return true;
    if (config->mailbox.user == NULL && config->serve.user != NULL)
        return identity_find(config->serve.user, &identity, why) || FAIL_AT(why, "serve.user");
    if (config->mailbox.user == NULL) {
        announce(LOG_WARNING, "running as root: ",
                 "root delivers to entries without uidNumber; set mailbox.user or serve.user");
        return true;
    }
    if (!identity_find(config->mailbox.user, &identity, why) || !identity_become(identity, why))
        return FAIL_AT(why, "mailbox.user");
    return true;
}

/* A configuration with a mistake changes nothing. */
static void reload(struct master *master)
{
    struct arena arena = {0};
    struct config config;
    struct outcome why;

    if (!load(master, &config, &arena, &why) || !check_password(&config, &arena, &why)) {
        announce(LOG_ERR, "not reloaded: ", why.text);
        arena_free(&arena);
        return;
    }
    arena_free(&master->reloaded);
    master->reloaded = arena;
    master->config = config;
    open_log(&config);
    pool_dismiss(&master->pool);
    if (listeners_match(master->listeners, &config))
        announce(LOG_INFO, "reloaded", "");
    else
        announce(LOG_WARNING, "reloaded", "; changing a socket's address needs a restart");
}

static void block_signals(struct master *master)
{
    static const int handled[] = {SIGTERM, SIGINT, SIGHUP, SIGCHLD, SIGNAL_NEED_WORKER};

    sigemptyset(&master->signals);
    EACH_ROW (signal_number, handled)
        sigaddset(&master->signals, *signal_number);
    sigprocmask(SIG_BLOCK, &master->signals, NULL);
}

/* Returns -1 if none came within a tick. */
static int await_signal(const struct master *master)
{
    return sigtimedwait(&master->signals, NULL, &(struct timespec){.tv_nsec = TICK_MS * 1000000L});
}

static void serve_until_told_to_stop(struct master *master)
{
    struct outcome why;

    for (;;) {
        pool_supervise(&master->pool);
        if (!pool_fill(&master->pool, &master->config, &why))
            announce(LOG_ERR, why.text, "");

        int received = await_signal(master);
        if (received == SIGTERM || received == SIGINT)
            return;
        if (received == SIGHUP)
            reload(master);
    }
}

static void serve(struct master *master)
{
    announce(LOG_INFO, "ready", "");
    systemd_notify("READY=1");
    serve_until_told_to_stop(master);
    systemd_notify("STOPPING=1");
    pool_dismiss(&master->pool);
    listeners_close(master->listeners);
    while (pool_supervise(&master->pool) > 0)
        await_signal(master);
    announce(LOG_INFO, "stopped", "");
}

static bool run(struct master *master, struct outcome *why)
{
    const struct config *config = &master->config;
    const struct ldap_module *ldap;

    /* Loaded here, libldap costs a new worker nothing. */
    if (!load(master, &master->config, &master->arena, why) || !module_ldap(&ldap, why))
        return false;
    open_log(config);

    bool ok = listeners_open(master->listeners, &master->arena, config, why) &&
              drop_root(config, why) && check_password(config, &master->arena, why) &&
              metrics_open(config, why) && pool_open(&master->pool, master->listeners, why);
    if (ok)
        serve(master);
    listeners_close(master->listeners);
    return ok;
}

bool master_run(const struct config_source *source, struct outcome *why)
{
    struct master master = {.source = source};

    block_signals(&master);

    bool ok = run(&master, why);
    arena_free(&master.reloaded);
    arena_free(&master.arena);
    return ok;
}

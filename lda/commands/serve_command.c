/* doorstep serve: the master process, which talks to no client itself. */
#include <syslog.h>
#include <unistd.h>

#include "lda/agent/process.h"
#include "lda/commands/command.h"
#include "lda/config/text_file.h"
#include "lda/modules/ldap_module.h"
#include "lda/service/pool.h"
#include "lda/system/identity.h"

struct master {
    const struct config_source *source;
    struct config config;
    struct arena reloaded; /* holds the configuration once it has been reloaded */
    struct listener listeners[PROTOCOLS];
    struct pool pool;
    sigset_t signals;
};

static void announce(int priority, const char *event, const char *detail)
{
    struct arena scratch = {0};
    const char *line = arena_format(&scratch, "%s%s", event, detail);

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

static bool check_password(const struct config *config, struct arena *arena, struct outcome *why)
{
    const char *password;

    return config->directory.bind_dn == NULL ||
           text_file_read_secret(arena, config->directory.password_file, &password, why) ||
           FAIL_AT(why, "directory.password_file");
}

static bool drop_root(const struct config *config, struct outcome *why)
{
    struct identity identity;

    if (geteuid() != 0)
        return true;
    if (config->mailbox.user == NULL) {
        announce(LOG_WARNING,
                 "running as root: ", "start it as the mail account, or set mailbox.user");
        return true;
    }
    return (identity_find(config->mailbox.user, &identity, why) &&
            identity_become(identity, why)) ||
           FAIL_AT(why, "mailbox.user");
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
    pool_dismiss(&master->pool);
    announce(LOG_INFO, "reloaded",
             listeners_match(master->listeners, &config) ? "" : "; other sockets need a restart");
}

static int await_signal(const struct master *master)
{
    return sigtimedwait(&master->signals, NULL, &(struct timespec){.tv_sec = 1});
}

static void supervise(struct master *master)
{
    struct outcome why;

    announce(LOG_INFO, "ready", "");
    for (int received = 0; received != SIGTERM && received != SIGINT;
         received = await_signal(master)) {
        if (received == SIGHUP)
            reload(master);
        pool_reap(&master->pool);
        if (!pool_fill(&master->pool, &master->config, &why))
            announce(LOG_ERR, why.text, "");
    }
    pool_dismiss(&master->pool);
    listeners_close(master->listeners);
    while (pool_reap(&master->pool) > 0)
        await_signal(master);
    announce(LOG_INFO, "stopped", "");
}

static bool run(struct agent *agent, struct problem *problem)
{
    struct outcome *why = &problem->why;
    static const int handled[] = {SIGTERM, SIGINT, SIGHUP, SIGCHLD, SIGNAL_NEED_WORKER};
    struct master master = {.source = &agent->options.config};
    const struct ldap_module *ldap;

    sigemptyset(&master.signals);
    EACH_ROW (signal_number, handled)
        sigaddset(&master.signals, *signal_number);
    sigprocmask(SIG_BLOCK, &master.signals, NULL);
    /* Loaded here, libldap costs a new worker nothing. */
    if (!load(&master, &master.config, &agent->arena, why) || !module_ldap(&ldap, why))
        return false;

    bool ok = listeners_open(master.listeners, &agent->arena, &master.config, why) &&
              drop_root(&master.config, why) &&
              check_password(&master.config, &agent->arena, why) &&
              pool_open(&master.pool, master.listeners, why);
    if (ok)
        supervise(&master);
    listeners_close(master.listeners);
    arena_free(&master.reloaded);
    return ok;
}

const struct command serve_command = {
    "usage: doorstep serve [options]\n\n"
    "Serves lookups, LMTP and Postfix's policy protocol on the sockets of [serve], in the\n"
    "foreground. SIGHUP reloads the configuration. SIGTERM finishes what was accepted, and "
    "stops.\n",
    0,
    0,
    run,
};

/* doorstep sieve: checks a script, or lists what it would do. It runs no program. */
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lda/commands/command.h"
#include "lda/commands/sieve_listing.h"
#include "lda/config/file_uri.h"
#include "lda/delivery/plan/script_files.h"
#include "lda/delivery/plan/sieve_host.h"

/* The host's context is the delivery, which comes first here so that it leads to the rest. */
struct trial {
    struct delivery delivery;
    struct strings folders; /* where included scripts are looked for */
};

/* With links resolved, or as it stands if that fails. */
static char *real_path(struct arena *arena, const char *path)
{
    char real[PATH_MAX];

    return arena_string(arena, realpath(path, real) != NULL ? real : path);
}

/* Beside the script, and as Dovecot keeps them: beside the target of a link, or in sieve/. */
static struct strings folders_around(struct arena *arena, const char *path)
{
    const char *beside = dirname(arena_string(arena, path));
    struct strings folders = {0};

    strings_add(arena, &folders, beside);
    strings_add(arena, &folders, dirname(real_path(arena, path)));
    strings_add(arena, &folders, arena_format(arena, "%s/sieve", beside));
    return folders;
}

static bool load_neighbour(void *context, struct arena *arena, bool global, const char *name,
                           struct sieve_source *source, struct outcome *why)
{
    struct trial *trial = context;

    if (global && trial->delivery.config->sieve.global != NULL)
        return scripts_load_included(&trial->delivery, arena, global, name, source, why);
    EACH (folder, &trial->folders) {
        if (!scripts_load_file(arena, arena_format(arena, "%s/%s.sieve", *folder, name), source,
                               why))
            return false;
        source->from_site = global;
        if (source->text != NULL)
            break;
    }
    return true;
}

/* Whether the configuration names the script, or its folder. */
static bool is_the_sites(struct arena *arena, const struct config *config, const char *path)
{
    const char *file = real_path(arena, path), *folder = dirname(real_path(arena, path));
    struct strings places = scripts_places(arena, config);

    EACH (place, &places) {
        const char *real = real_path(arena, *place);

        if (strcmp(real, file) == 0 || strcmp(real, folder) == 0)
            return true;
    }
    return false;
}

static bool find_any_program(void *context, struct sieve_call *call, struct outcome *why)
{
    (void)context, (void)why;
    call->path = call->name;
    return true;
}

/* A user may not be able to read the installed configuration, and can still check a script. */
static bool has_site(const struct config_source *source)
{
    return source->path != NULL || source->overrides.count > 0 ||
           access(config_default_path, R_OK) == 0;
}

static bool configure(struct agent *agent, struct outcome *why)
{
    struct config_source *source = &agent->options.config;

    source->optional = true;
    if (has_site(source))
        return agent_configure(agent, why);
    /* Without a site, nothing says that a program is not allowed. */
    source->path = "/dev/null";
    strings_add(&agent->arena, &source->overrides, "sieve.programs=/");
    return agent_configure(agent, why);
}

/* It prints the warnings. */
static bool verify(struct trial *trial, const struct script *script, struct outcome *why)
{
    struct sieve_host host = sieve_host_for_checks(&trial->delivery);
    struct sieve_prospect prospect = {0};

    host.load = load_neighbour;

    bool ok = sieve_verify(trial->delivery.arena, script, &host, &prospect, why);
    EACH (warning, &prospect.warnings)
        fprintf(stderr, "%s %s; %s\n", LOG_WARNING_LABEL, *warning, SIEVE_REGEX_REMEDY);
    return ok;
}

static bool check_script(const struct agent *agent, struct trial *trial,
                         const struct script *script, struct problem *problem)
{
    if (!verify(trial, script, &problem->why))
        return FAIL_AS(problem, PROBLEM_SCRIPT);
    return !agent->options.json || json_print(json_pack("{s:b}", "compiles", true), &problem->why);
}

/* "script" is NULL if it did not compile. */
static bool test_script(const struct agent *agent, struct trial *trial, const struct script *script,
                        bool knows_programs, struct problem *problem)
{
    struct sieve_host host = sieve_host_of(&trial->delivery);
    struct sieve_result result = {.keep = true};

    host.load = load_neighbour;
    if (!knows_programs)
        host.find_program = find_any_program;

    bool ran =
        script != NULL && sieve_run(trial->delivery.arena, script, &host, &result, &problem->why);
    json_t *actions = sieve_listing_of(&result);
    if (ran && agent->options.json)
        return json_print(json_pack("{s:o}", "actions", actions), &problem->why);
    if (!agent->options.json)
        sieve_listing_print(actions);
    json_decref(actions);
    return ran || FAIL_AS(problem, PROBLEM_SCRIPT);
}

static bool receive(struct agent *agent, struct outcome *why)
{
    struct envelope *envelope = &agent->delivery.envelope;

    agent->options.claims.fallback = "recipient@example.com";
    if (!agent_receive(agent, why) || !message_spool(&agent->message, why))
        return false;
    if (envelope->recipient == NULL)
        envelope_complete(envelope, envelope->login);
    return true;
}

static bool load(struct agent *agent, struct sieve_source *source, struct outcome *why)
{
    struct value path = {&agent->arena, agent->options.operands.items[1]};

    if (is_file_uri(path.text) && !value_path(&path, &path.text, why))
        return false;
    if (!scripts_load_file(&agent->arena, path.text, source, why) || source->text == NULL)
        return false;
    source->from_site = is_the_sites(&agent->arena, &agent->config, path.text);

    const char *warning = scripts_encoding_warning(&agent->arena, *source);
    if (warning != NULL)
        fprintf(stderr, "%s %s\n", LOG_WARNING_LABEL, warning);
    return true;
}

static bool run(struct agent *agent, struct problem *problem)
{
    struct outcome *why = &problem->why;
    const char *verb = agent->options.operands.items[0];
    bool is_test = equal_nocase(verb, "test"), knows_programs = has_site(&agent->options.config);
    const struct script *script;
    struct sieve_source source;

    if (!is_test && !equal_nocase(verb, "check"))
        return FAIL_USAGE(problem, "\"%s\" is neither check nor test", verb);
    if (!configure(agent, why) || !load(agent, &source, why))
        return false;
    if (is_test && !receive(agent, why))
        return false;

    struct trial trial = {agent->delivery, folders_around(&agent->arena, source.name)};
    bool compiles = sieve_compile(&agent->arena, &agent->config, source, &script, why);
    trial.delivery.is_dry_run = true;
    if (is_test && compiles)
        verify(&trial, script, &(struct outcome){0});
    if (is_test)
        return test_script(agent, &trial, compiles ? script : NULL, knows_programs, problem);
    if (!compiles)
        return FAIL_AS(problem, PROBLEM_SCRIPT);
    return check_script(agent, &trial, script, problem);
}

const struct command sieve_command = {
    "usage: doorstep sieve check SCRIPT\n       doorstep sieve test SCRIPT [options] < message\n\n"
    "Prints a script's first error, or the actions that it would take. Exits 1 for an error.\n",
    OPTIONS_ENVELOPE,
    2,
    run,
};

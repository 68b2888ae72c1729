#include "lda/agent/options.h"

#include <fcntl.h>
#include <getopt.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { FIRST_LONG = 256 };

struct flag {
    const char *name;     /* one letter, or a long name */
    const char *argument; /* NULL for a switch */
    unsigned groups;
    size_t offset;
    const char *help;
};

#define AT(member) offsetof(struct options, member)

static const struct flag flags[] = {
    {"c", "FILE", OPTIONS_COMMON, AT(config.path), "the configuration file"},
    {"o", "SECTION.KEY=VALUE", OPTIONS_COMMON, AT(config.overrides),
     "override one key; may be repeated"},
    {"f", "SENDER", OPTIONS_ENVELOPE, AT(claims.sender),
     "the envelope sender; '' is the null sender"},
    {"d", "RECIPIENT", OPTIONS_ENVELOPE, AT(claims.destination),
     "the address or login name to look up"},
    {"r", "FINAL", OPTIONS_ENVELOPE, AT(claims.final), "the final recipient address"},
    {"a", "ORIGINAL", OPTIONS_ENVELOPE, AT(claims.original), "the original recipient address"},
    {"m", "FOLDER", OPTIONS_DELIVERY, AT(folder), "store in this folder instead of the inbox"},
    {"p", "FILE", OPTIONS_ENVELOPE, AT(input), "read the message from this file"},
    {"e", NULL, OPTIONS_DELIVERY, AT(exit_on_failure),
     "on failure exit 77 instead of sending a DSN"},
    {"v", NULL, OPTIONS_DELIVERY, AT(verbose), "print the steps to standard error"},
    {"again", NULL, OPTIONS_DELIVERY, AT(again), "deliver it even to those who have had it"},
    {"orcpt", "'TYPE;ADDRESS'", OPTIONS_ENVELOPE, AT(claims.orcpt), "the sender's ORCPT"},
    {"notify", "LIST", OPTIONS_ENVELOPE, AT(claims.notify),
     "never, or some of success,failure,delay"},
    {"ret", "hdrs|full", OPTIONS_ENVELOPE, AT(claims.ret), "how much of the message a DSN returns"},
    {"envid", "ID", OPTIONS_ENVELOPE, AT(claims.envid), "the sender's envelope id"},
    {"sasl-username", "NAME", OPTIONS_ENVELOPE, AT(claims.sasl_username),
     "the name under which the sender logged in, or ''"},
    {"disposition", "TYPE", OPTIONS_REPORT, AT(disposition),
     "mdn: processed, dispatched or deleted"},
    {"error", "TEXT", OPTIONS_REPORT, AT(error), "mdn: add the error modifier and this text"},
    {"action", "ACTION", OPTIONS_REPORT, AT(action), "dsn: failed, delivered, relayed or expanded"},
    {"status", "CODE", OPTIONS_REPORT, AT(status), "dsn: the enhanced status code"},
    {"reason", "TEXT", OPTIONS_REPORT, AT(reason), "dsn: what happened, in words"},
    {"to", "KIND", OPTIONS_ADDRESS, AT(to), "rfc822, mail11 or x400"},
    {"protocol", "lda|lmtp", OPTIONS_IMPORT | OPTIONS_CHECK, AT(protocol),
     "how the MTA hands mail to Dovecot"},
    {"recount", NULL, OPTIONS_QUOTA, AT(recount), "count the files instead of reading maildirsize"},
    {"entries", NULL, OPTIONS_CHECK, AT(entries), "also go through every entry of the directory"},
    {"dovecot", NULL, OPTIONS_CHECK, AT(dovecot), "also compare every recipient with Dovecot's"},
    {"replay", "N", OPTIONS_CHECK, AT(replay), "with --dovecot: try each user's last N messages"},
    {"json", NULL, OPTIONS_COMMAND, AT(json), "print JSON, and an error as problem details"},
    {"help", NULL, OPTIONS_COMMON, AT(help), "print this text"},
    {"version", NULL, OPTIONS_PROGRAM, AT(version), "print the version"},
};

static bool is_short(const struct flag *flag)
{
    return flag->name[1] == '\0';
}

static int code_of(const struct flag *flag)
{
    return is_short(flag) ? flag->name[0] : FIRST_LONG + (int)(flag - flags);
}

static void describe(unsigned groups, struct text *letters, struct option *names)
{
    text_add_char(letters, ':');
    EACH_ROW (flag, flags) {
        if (!(flag->groups & groups))
            continue;
        if (is_short(flag)) {
            text_add(letters, flag->name);
            text_add(letters, flag->argument != NULL ? ":" : "");
        } else {
            *names++ = (struct option){flag->name, flag->argument != NULL, NULL, code_of(flag)};
        }
    }
}

static void take(struct options *options, struct arena *arena, const struct flag *flag)
{
    void *slot = (char *)options + flag->offset;

    if (flag->argument == NULL)
        *(bool *)slot = true;
    else if (flag->offset == AT(config.overrides))
        strings_add(arena, slot, optarg);
    else
        *(const char **)slot = optarg;
}

/* getopt takes --v for --version, which would exit 0 with the message unread. */
static bool check_spelling(const struct flag *flag, char **argv, struct outcome *why)
{
    bool value_stands_apart = optarg == argv[optind - 1];
    const char *typed = argv[optind - 1 - value_stands_apart];

    return strcspn(typed + 2, "=") == strlen(flag->name) ||
           FAIL_SETTING(why, "unknown option %s; see doorstep --help", typed);
}

/* In -d $USER -e, an empty variable makes the next flag the recipient. */
static bool check_destination(const char *destination, struct outcome *why)
{
    if (destination == NULL || strchr(destination, '@') != NULL)
        return true;
    return destination[0] != '-' ||
           FAIL_SETTING(why, "a value is missing between -d and %s", destination);
}

static bool refuse_option(int code, char **argv, struct outcome *why)
{
    const char *complaint = code == ':' ? "a value is missing after" : "unknown option";

    if (optopt > 0 && optopt < FIRST_LONG)
        return FAIL_SETTING(why, "%s -%c; see doorstep --help", complaint, optopt);
    return FAIL_SETTING(why, "%s %s; see doorstep --help", complaint, argv[optind - 1]);
}

bool options_parse(struct options *options, struct arena *arena, unsigned groups, int argc,
                   char **argv, struct outcome *why)
{
    struct option names[COUNT(flags) + 1] = {0};
    struct text letters = text_new(arena);
    int code;

    *options = (struct options){.claims.use_environment = true};
    describe(groups, &letters, names);
    while ((code = getopt_long(argc, argv, letters.data, names, NULL)) != -1) {
        if (code == '?' || code == ':')
            return refuse_option(code, argv, why);
        EACH_ROW (flag, flags) {
            if (code_of(flag) != code)
                continue;
            if (!is_short(flag) && !check_spelling(flag, argv, why))
                return false;
            take(options, arena, flag);
        }
    }
    while (optind < argc)
        strings_add(arena, &options->operands, argv[optind++]);

    return check_destination(options->claims.destination, why);
}

bool options_check_delivery(const struct options *options, struct outcome *why)
{
    if (options->help || options->version)
        return FAIL_SETTING(why,
                            "--help and --version deliver nothing, and do not go with -f or -d");
    if (options->operands.count > 0)
        return FAIL_SETTING(why, "unexpected argument \"%s\"; see doorstep --help",
                            options->operands.items[0]);
    return true;
}

void options_print_help(unsigned groups)
{
    char usage[64];

    EACH_ROW (flag, flags) {
        snprintf(usage, sizeof usage, "%s%s %s", is_short(flag) ? "-" : "--", flag->name,
                 flag->argument != NULL ? flag->argument : "");
        if (flag->groups & groups)
            printf("  %-24s %s\n", usage, flag->help);
    }
}

bool options_open_input(const struct options *options, struct arena *arena,
                        const struct config *config, int *fd, struct outcome *why)
{
    struct value value = {arena, options->input, NULL, ".", config->site.hostname};
    const char *path;

    *fd = STDIN_FILENO;
    if (options->input == NULL)
        return true;
    if (!value_path(&value, &path, why))
        return FAIL_AT(why, "-p");
    *fd = open(path, O_RDONLY | O_CLOEXEC);
    return *fd >= 0 || FAIL_ERRNO(why, "-p: cannot open %s", path);
}

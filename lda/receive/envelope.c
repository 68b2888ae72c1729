#include "lda/receive/envelope.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "lda/limits.h"
#include "lda/receive/dsn_parameters.h"
#include "mime/field_lexer.h"

/* A value, or NULL, and who said so. */
struct claim {
    const char *value;
    const char *source;
};

/* What the MTA said outside the flags. */
struct context {
    struct arena *arena;
    bool use_environment;
    struct claim sender, recipient, original; /* from the leading block */
};

static struct claim either(struct claim first, struct claim second)
{
    return first.value != NULL ? first : second;
}

static struct claim unless_empty(struct claim claim)
{
    if (claim.value == NULL || claim.value[0] == '\0')
        return (struct claim){0};
    return claim;
}

static struct claim from_field(const struct message *message, const char *name)
{
    return (struct claim){header_text(message->arena, &message->leading, name), name};
}

static struct claim from_line(const struct message *message)
{
    const char *line = message->from_line;

    if (line == NULL)
        return (struct claim){0};

    const char *quote = line[0] == '"' ? strrchr(line, '"') : line;
    size_t length = (size_t)(quote - line) + strcspn(quote, " \t");
    return (struct claim){arena_copy(message->arena, line, length), "From line"};
}

/* Below the leading block it may be the sender's own, so anything but one address is dropped. */
static struct claim from_later_return_path(const struct message *message)
{
    if (message == NULL || message->dropped_return_path == NULL)
        return (struct claim){0};

    struct lexer lexer = {message->arena, message->dropped_return_path};
    const char *path = lexer_word(&lexer, ",");
    if (path == NULL || !lexer_at_end(&lexer))
        return (struct claim){0};
    path = address_canonical(message->arena, path);
    if (strlen(path) > LIMIT_ADDRESS_LENGTH || !address_is_valid(path))
        return (struct claim){0};
    return (struct claim){path, "Return-Path"};
}

static struct claim from_environment(const struct context *context, const char *name)
{
    if (!context->use_environment)
        return (struct claim){0};
    return (struct claim){getenv(name), name};
}

/* Postfix puts '_' for every byte outside command_expansion_filter. */
static bool is_damaged_form(const char *damaged, const char *whole)
{
    for (; *whole != '\0'; whole++, damaged++) {
        bool kept = isalnum((unsigned char)*whole) || strchr("!@%-_=+:,./", *whole) != NULL;

        if (*damaged != (kept ? *whole : '_'))
            return false;
    }
    return *damaged == '\0';
}

/* Gives the leading block's value, if the claim is what Postfix would have made of that. */
static struct claim repair(const struct context *context, struct claim claim, struct claim block)
{
    if (claim.value == NULL || block.value == NULL)
        return claim;
    if (strchr(claim.value, '_') == NULL)
        return claim;

    struct address whole = address_split(context->arena, block.value);
    const char *unquoted = whole.local;
    if (whole.domain != NULL)
        unquoted = arena_format(context->arena, "%s@%s", whole.local, whole.domain);
    if (is_damaged_form(claim.value, unquoted))
        return block;
    if (is_damaged_form(claim.value, address_join(context->arena, whole)))
        return block;
    return claim;
}

/* In -f "$SENDER" a flag inherits the damage of the environment. */
static struct claim from_flag(const struct context *context, const char *value, const char *flag)
{
    const struct {
        const char *variable;
        struct claim block;
    } pairs[] = {{"SENDER", context->sender},
                 {"RECIPIENT", context->recipient},
                 {"ORIGINAL_RECIPIENT", context->original}};
    struct claim claim = {value, flag};

    EACH_ROW (pair, pairs)
        if (equal_nocase(claim.value, from_environment(context, pair->variable).value))
            claim = repair(context, claim, pair->block);
    return claim;
}

static struct claim from_mta(const struct context *context, const char *variable,
                             struct claim block)
{
    return repair(context, from_environment(context, variable), block);
}

static const char *canonical(const struct context *context, struct claim claim)
{
    if (claim.value == NULL)
        return NULL;
    return address_canonical(context->arena, claim.value);
}

/* USER is damaged like the address that it was taken from. */
static const char *repair_login(const struct context *context, const char *user,
                                const char *address)
{
    const char *local = address_split(context->arena, address).local;

    if (user == NULL || strlen(user) > strlen(local))
        return user;

    const char *whole = arena_copy(context->arena, local, strlen(user));
    if (is_damaged_form(user, lower_case(context->arena, whole)))
        return whole;
    return user;
}

/* All that was said about the recipient. */
struct recipient_claims {
    struct claim destination, final, original_flag; /* -d, -r and -a */
    struct claim environment;                       /* RECIPIENT */
    struct claim original;                          /* from -a, or else from the MTA */
    struct claim fallback;
    const char *user; /* USER, or NULL */
};

/*
 * To procmail, -a is any word, such as "$EXTENSION". One without a domain is the recipient only
 * outside mailbox_command, and only if it starts with their name.
 */
static bool is_procmail_argument(const struct context *context, const struct recipient_claims *said)
{
    const char *word = said->original_flag.value;
    const char *name = either(said->destination, either(said->final, context->recipient)).value;

    if (word == NULL || strchr(word, '@') != NULL)
        return false;
    if (said->environment.value != NULL)
        return true;
    return name != NULL &&
           !bytes_have_prefix_nocase(bytes_of(word), address_split(context->arena, name).local);
}

static struct recipient_claims gather(const struct context *context,
                                      const struct envelope_claims *claims)
{
    struct recipient_claims said = {
        .destination = unless_empty(from_flag(context, claims->destination, "-d")),
        .final = unless_empty(from_flag(context, claims->final, "-r")),
        .original_flag = unless_empty(from_flag(context, claims->original, "-a")),
        .environment = unless_empty(from_mta(context, "RECIPIENT", context->recipient)),
        .fallback = {claims->fallback, "default"},
        .user = unless_empty(from_environment(context, "USER")).value,
    };
    struct claim variable = from_mta(context, "ORIGINAL_RECIPIENT", context->original);

    if (is_procmail_argument(context, &said))
        said.original_flag = (struct claim){0};
    said.original = either(said.original_flag, unless_empty(variable));
    said.original = either(said.original, context->original);
    return said;
}

/* -d names a login. Returns the final recipient, if anybody gave one. */
static struct claim name_by_login(struct envelope *envelope, const struct context *context,
                                  const struct recipient_claims *said)
{
    struct claim final = said->final;

    envelope->login = said->destination.value;
    if (equal_nocase(envelope->login, said->user) && said->environment.value != NULL)
        envelope->login = repair_login(context, envelope->login, said->environment.value);
    final = either(final, said->original_flag);
    final = either(final, said->environment);
    final = either(final, context->recipient);
    return either(final, said->original);
}

/* Returns the final recipient. USER counts only beside the RECIPIENT that it came with. */
static struct claim name_by_address(struct envelope *envelope, const struct context *context,
                                    const struct recipient_claims *said)
{
    struct claim address = either(said->destination, said->final);

    if (address.value == NULL && said->environment.value != NULL) {
        address = said->environment;
        envelope->login = repair_login(context, said->user, address.value);
    }
    address = either(address, said->original_flag);
    address = either(address, context->recipient);
    address = either(address, said->original);
    address = either(address, said->fallback);
    envelope->address = canonical(context, address);
    return either(said->final, address);
}

static void find_recipient(struct envelope *envelope, const struct context *context,
                           const struct envelope_claims *claims)
{
    struct recipient_claims said = gather(context, claims);
    const char *destination = said.destination.value;
    struct claim final;

    if (destination != NULL && strchr(destination, '@') == NULL)
        final = name_by_login(envelope, context, &said);
    else
        final = name_by_address(envelope, context, &said);
    envelope->recipient = canonical(context, final);
    envelope->recipient_source = final.source;

    struct claim original = either(said.original, final);
    envelope->received_as = canonical(context, original);
    envelope->original_source = original.source;
    envelope->has_original_flag = said.original_flag.value != NULL;
    if (envelope->received_as != NULL)
        envelope->original = address_with_type(envelope->received_as);
}

/*
 * Postfix 3.9 and later set ENVID, decoded and damaged. A '_' may stand for any byte, and a false
 * id is worse than none. Only an id that is the Message-ID can be repaired.
 */
static const char *envid_from_mta(const struct context *context, const struct message *message)
{
    const char *envid = unless_empty(from_environment(context, "ENVID")).value;

    if (envid == NULL || strlen(envid) > LIMIT_ADDRESS_LENGTH)
        return NULL;
    if (strchr(envid, '_') == NULL)
        return envid;
    if (message == NULL)
        return NULL;

    const char *id = header_text(context->arena, &message->header, "Message-ID");
    return id != NULL && is_damaged_form(envid, id) ? id : NULL;
}

static bool fits(const char *value, const char *status, const char *what, struct outcome *why)
{
    if (value != NULL && strlen(value) > LIMIT_ADDRESS_LENGTH)
        return FAIL(why, status, "the %s is longer than %d bytes", what, LIMIT_ADDRESS_LENGTH);
    return true;
}

bool envelope_build(struct envelope *envelope, struct arena *arena,
                    const struct envelope_claims *claims, const struct message *message,
                    struct outcome *why)
{
    struct context context = {.arena = arena, .use_environment = claims->use_environment};

    *envelope = (struct envelope){0};
    if (message != NULL) {
        context.sender = either(from_field(message, "Return-Path"), from_line(message));
        context.recipient = unless_empty(from_field(message, "Delivered-To"));
        context.original = unless_empty(
            either(from_field(message, "X-Original-To"), from_field(message, "Envelope-To")));
    }

    static const char *const null_spellings[] = {"@", "MAILER-DAEMON", "#@[]"};
    struct claim sender = from_flag(&context, claims->sender, "-f");

    /* To procmail, -f- means the sender that the MTA has named. */
    if (claims->use_environment && equal_nocase(sender.value, "-"))
        sender = (struct claim){0};
    sender = either(sender, from_mta(&context, "SENDER", context.sender));
    sender = either(sender, context.sender);
    sender = either(sender, from_later_return_path(message));
    sender = either(sender, (struct claim){"", "unknown"});
    envelope->sender = canonical(&context, sender);
    envelope->sender_source = sender.source;
    EACH_ROW (spelling, null_spellings)
        if (equal_nocase(envelope->sender, *spelling))
            envelope->sender = "";
    envelope->has_logged_in = unless_empty(either((struct claim){claims->sasl_username},
                                                  from_environment(&context, "SASL_USERNAME")))
                                  .value != NULL;
    find_recipient(envelope, &context, claims);
    if (envelope->address == NULL && envelope->login == NULL)
        return FAIL_SETTING(why, "no recipient: give -d ADDRESS, or set RECIPIENT");
    dsn_parameters_read(envelope, arena, claims);
    envelope->has_envid_parameter = envelope->envid != NULL;
    if (!envelope->has_envid_parameter)
        envelope->envid = envid_from_mta(&context, message);
    return fits(envelope->sender, "5.1.7", "sender's address", why) &&
           fits(envelope->address, "5.1.3", "recipient's address", why) &&
           fits(envelope->login, "5.1.3", "recipient's name", why) &&
           fits(envelope->recipient, "5.1.3", "recipient's address", why) &&
           fits(envelope->received_as, "5.1.3", "original recipient", why);
}

void envelope_complete(struct envelope *envelope, const char *recipient)
{
    envelope->recipient = envelope->received_as = recipient;
    envelope->recipient_source = "directory";
    if (!envelope->has_orcpt) {
        envelope->original = address_with_type(recipient);
        envelope->original_source = "directory";
    }
}

/*
 * A submission takes one round, which is one connection and one transaction, unless the MTA limits
 * recipients or errors, or only some recipients need SMTPUTF8. A round puts off the recipients that
 * it cannot settle, and rounds go on for as long as each settles somebody or finds a limit.
 */
#include "lda/outbound/submit_smtp.h"

#include <string.h>
#include <sys/param.h>

#include "lda/config/domains.h"
#include "lda/modules/idn_module.h"

enum { SMTP_PORT = 25, SHUTTING_DOWN = 421, TOO_MANY_RECIPIENTS = 452, TOO_MANY_BY_RFC821 = 552 };

struct round {
    struct smtp smtp;
    const struct config *config;
    struct submission *submission;
    bool is_international;
    bool is_full;             /* the MTA has said that it takes no more recipients */
    size_t room;              /* for how many recipients the round asks at most */
    size_t judged;            /* how many the MTA has accepted, refused or deferred */
    struct strings named;     /* accepted at RCPT, and waiting for the data */
    struct strings put_off;   /* for the next round */
    struct outcome *deferral; /* set when a recipient has to wait for the MTA's retry */
};

static struct smtp_peer peer_of(const struct config *config)
{
    struct host_port mta = config->outbound.smtp;
    const char *socket = mta.host[0] == '/' ? mta.host : NULL;

    /* A report names the host that refused, and a path is none. */
    if (socket != NULL)
        mta.host = "localhost";

    bool is_loopback = bytes_have_prefix(bytes_of(mta.host), "127.") ||
                       equal_nocase(mta.host, "::1") || equal_nocase(mta.host, "localhost");

    return (struct smtp_peer){.host = mta.host,
                              .port = mta.port != 0 ? mta.port : SMTP_PORT,
                              .socket = socket,
                              .own_name = config->site.hostname,
                              .timeout = config->outbound.timeout,
                              .starttls = is_loopback ? STARTTLS_NO : STARTTLS_MAY};
}

/* The MTA is the site's own, so its objection to anything but the recipient is a bad setting. */
static bool defer(const struct config *config, struct outcome *why)
{
    struct outcome cause = *why;
    struct smtp_peer peer = peer_of(config);

    /* Its status is not passed on: a 4.1.1 or 4.2.2 would be read as one about our recipient. */
    const char *status = cause.remote_mta[0] != '\0' ? "4.3.0" : cause.status;
    if (peer.socket != NULL)
        return FAIL(why, status, "outbound.smtp: %s: %s", peer.socket, cause.text);
    return FAIL(why, status, "outbound.smtp: %s:%u: %s", peer.host, peer.port, cause.text);
}

/* Postfix answers RCPT with its objections to the client and the sender, too. */
static bool is_about_recipient(const struct config *config, const char *recipient,
                               const struct outcome *why)
{
    static const char *const others[] = {"5.1.0", "5.1.7", "5.1.8", "5.3.5", "5.5.", "5.7."};
    /* OpenSMTPD and Exim say the same to an unknown user as when they will not relay. */
    static const char *const vague[] = {"550 Invalid recipient", "550 Administrative prohibition"};

    EACH_ROW (words, vague)
        if (bytes_have_prefix(bytes_of(why->text), *words))
            return domain_ownership(config, address_domain(recipient)) >= DOMAIN_PROBABLY_OURS;
    EACH_ROW (status, others)
        if (bytes_have_prefix(bytes_of(why->status), *status))
            return false;
    if (why->cause != CAUSE_UNSTATED)
        return outcome_is_permanent(why);
    /* Exim gives no enhanced codes. */
    return strcasestr(why->text, "relay") == NULL && strcasestr(why->text, "sender") == NULL &&
           !bytes_have_prefix(bytes_of(why->text), "530");
}

static void refuse(struct round *round, const char *recipient, const struct outcome *why)
{
    *PUSH(round->smtp.arena, &round->submission->refused) = (struct refusal){recipient, *why};
}

static bool session_has_ended(const struct smtp *smtp)
{
    return smtp->code == 0 || smtp->code == SHUTTING_DOWN;
}

/* Without SMTPUTF8, a domain outside ASCII can still go as A-labels. */
static const char *path_of(const struct smtp *smtp, const char *address)
{
    struct address path = address_split(smtp->arena, address);
    struct outcome ignored;
    const char *ascii;

    if (!smtp_offers(smtp, "SMTPUTF8") &&
        module_ascii_domain(smtp->arena, path.domain, &ascii, &ignored))
        path.domain = ascii;
    return address_join(smtp->arena, path);
}

/* RFC 5321 section 4.5.3.1.10. OpenSMTPD says 451 4.5.3, and Exim counts refused commands too. */
static bool says_too_many(const struct smtp *smtp, const struct outcome *why)
{
    if (smtp->rcpt_commands == 1)
        return false;
    return smtp->code == TOO_MANY_RECIPIENTS || smtp->code == TOO_MANY_BY_RFC821 ||
           strcmp(why->status + 1, ".5.3") == 0;
}

/* False if the session has ended. */
static bool name_recipient(struct round *round, const char *recipient, struct outcome *why)
{
    struct smtp *smtp = &round->smtp;

    if (smtp_rcpt_to(smtp, path_of(smtp, recipient), &round->submission->dsn, why)) {
        strings_add(smtp->arena, &round->named, recipient);
        round->judged++;
        return true;
    }
    round->is_full = says_too_many(smtp, why);
    round->judged += !round->is_full;
    if (round->is_full || session_has_ended(smtp))
        strings_add(smtp->arena, &round->put_off, recipient);
    else if (is_about_recipient(round->config, recipient, why))
        refuse(round, recipient, why);
    else
        *round->deferral = *why;
    return !session_has_ended(smtp);
}

static bool needs_utf8(const struct round *round, const char *recipient)
{
    return smtp_needs_utf8(round->submission->sender) ||
           smtp_needs_utf8(path_of(&round->smtp, recipient));
}

/* False if the session has ended. */
static bool name_recipients(struct round *round, const struct strings *waiting, struct outcome *why)
{
    bool is_open = true;

    EACH (recipient, waiting) {
        bool belongs = needs_utf8(round, *recipient) == round->is_international;
        bool has_room = !round->is_full && round->judged < round->room;

        if (is_open && has_room && belongs)
            is_open = name_recipient(round, *recipient, why);
        else
            strings_add(round->smtp.arena, &round->put_off, *recipient);
    }
    return is_open;
}

/* A message whose verdict would come too late is sent twice. On the retry, it has all the time. */
static bool check_time_left(const struct submission *submission, struct outcome *why)
{
    if (submission->slowest == NULL || deadline_left(deadline_of_work()) >= *submission->slowest)
        return true;
    if (submission->can_record == NULL || !submission->can_record(submission->context))
        return true;
    return FAIL(why, "4.4.7", "too slow to take the rest within site.time_limit");
}

static bool send_data(struct round *round, struct outcome *why)
{
    int64_t *slowest = round->submission->slowest, started = clock_milliseconds();
    bool ok = smtp_send_data(&round->smtp, round->submission->fd, why);

    if (slowest != NULL)
        *slowest = MAX(*slowest, clock_milliseconds() - started);
    return ok;
}

static bool send_message(struct round *round, struct outcome *why)
{
    struct submission *submission = round->submission;
    struct smtp *smtp = &round->smtp;

    if (round->deferral->cause != CAUSE_NONE && submission->can_record != NULL &&
        !submission->can_record(submission->context)) {
        *why = *round->deferral;
        return false;
    }
    if (!check_time_left(submission, why))
        return false;
    if (!smtp_command(smtp, 3, "DATA", why)) {
        if (!round->is_full)
            return false;
        /* With recipients_max_reject, Exim takes no message that had a recipient too many. */
        round->room = round->judged;
        strings_add_all(smtp->arena, &round->put_off, &round->named);
        return true;
    }
    if (send_data(round, why)) {
        strings_add_all(smtp->arena, &submission->accepted, &round->named);
        return true;
    }
    submission->doubtful = smtp->code == 0;
    if (!outcome_is_permanent(why))
        return false;
    EACH (recipient, &round->named)
        refuse(round, *recipient, why);
    return true;
}

/* False if another round would be of no use. */
static bool play_round(struct round *round, const struct strings *waiting, struct outcome *why)
{
    struct submission *submission = round->submission;
    struct smtp *smtp = &round->smtp;

    submission->took_dsn = smtp_offers(smtp, "DSN");
    round->is_international = needs_utf8(round, waiting->items[0]);
    if (round->is_international && !smtp_offers(smtp, "SMTPUTF8")) {
        struct outcome refusal;

        outcome_set(&refusal, "5.6.7", "the mail server does not take addresses outside ASCII");
        EACH (recipient, waiting) {
            if (needs_utf8(round, *recipient))
                refuse(round, *recipient, &refusal);
            else
                strings_add(round->smtp.arena, &round->put_off, *recipient);
        }
        return true;
    }

    bool with_utf8 = round->is_international || submission->has_utf8_header;
    if (!smtp_mail_from(smtp, submission->sender, with_utf8, &submission->dsn, why))
        return false;
    if (name_recipients(round, waiting, why))
        return round->named.count == 0 || send_message(round, why);

    /* Postfix hangs up after twenty refusals. The next round goes on without those recipients. */
    strings_add_all(smtp->arena, &round->put_off, &round->named);
    return round->put_off.count < waiting->count;
}

bool submit_smtp(struct arena *arena, const struct config *config, struct submission *submission,
                 struct outcome *why)
{
    struct strings waiting = submission->recipients;
    struct outcome deferral = {0};
    size_t room = SIZE_MAX;

    while (waiting.count > 0) {
        struct round round = {
            .config = config, .submission = submission, .room = room, .deferral = &deferral};
        bool ok = smtp_open(&round.smtp, arena, peer_of(config), why) &&
                  play_round(&round, &waiting, why);

        smtp_close(&round.smtp);
        if (!ok)
            return defer(config, why);
        waiting = round.put_off;
        room = round.room;
    }
    if (deferral.cause == CAUSE_NONE)
        return true;
    *why = deferral;
    return defer(config, why);
}

bool submit_smtp_probe(struct arena *arena, const struct config *config, bool *takes_dsn,
                       struct outcome *why)
{
    struct smtp smtp;
    bool ok = smtp_open(&smtp, arena, peer_of(config), why);

    *takes_dsn = smtp_offers(&smtp, "DSN");
    smtp_close(&smtp);
    return ok || defer(config, why);
}

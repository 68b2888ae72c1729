/*
 * The Sieve engine (RFC 5228). A compiled script and a message go in, and a list of actions comes
 * out. After an error, which reads "NAME:LINE:COLUMN: error: ...", the list is "keep". A script's
 * own error is 4.3.5, and a failure of the host's keeps its status.
 */
#pragma once

#include <time.h>

#include "lda/config/config.h"
#include "lda/receive/message.h"
#include "report/notification.h"

struct sieve_source {
    const char *name; /* for messages */
    const char *text; /* with LF for line ends; NULL if there is no such script */
    bool from_site;   /* the administrator wrote it, not a user */
};

/* A compiled script. Running it does not change it, and no result points into it. */
struct script;

/* What "duplicate" tracks. */
struct sieve_mark {
    const char *handle;
    const char *id;
    int64_t seconds;
    bool renews;
};

enum { SIEVE_MARK_SECONDS_LIMIT = 30 * 86400 };

struct sieve_vacation {
    const char *text;
    const char *subject; /* these two may be NULL */
    const char *from;
    const char *from_address;
    const char *handle;
    struct strings addresses;
    int64_t seconds;
    bool is_mime;
    bool by_site;
};

/*
 * Each action has the message as it stood when the script asked for the action (RFC 5293 section
 * 7). NULL stands for the message as it was received.
 */
struct sieve_filing {
    const char *folder; /* NULL for "keep" */
    struct strings flags;
    struct message *message;
    bool creates;         /* it has :create, or names a special-use folder */
    bool by_site;         /* the script is the site's */
    const char *own_part; /* the folder's name up to what the message gave; NULL if it gave none */
    bool is_misplaced;    /* the folder is INBOX, because the script's cannot be used */
};

struct sieve_filings {
    struct sieve_filing *items;
    size_t count;
};

enum sieve_call_kind { SIEVE_PIPE, SIEVE_FILTER, SIEVE_EXECUTE };

/* A use of one of the site's programs. */
struct sieve_call {
    enum sieve_call_kind kind;
    const char *name;
    const char *path;
    struct strings arguments;
    bool reads_message; /* or else it reads "input" */
    struct message *message;
    struct bytes input;
    bool keeps_on_failure; /* for a pipe */
    bool by_site;
};

/* What came of a "filter" or an "execute". */
struct sieve_answer {
    bool succeeded;
    struct message *message; /* what a filter wrote, or NULL */
    struct bytes output;     /* what another program wrote; "data" is NULL if it was not run */
};

/* Events whose argument is an error. */
#define SIEVE_PASSED_OVER "passed over"
#define SIEVE_MISPLACED "to the inbox"

/* Something that a script did as it ran, such as "addheader" or "debug_log". */
struct sieve_event {
    const char *command;
    struct strings arguments;
};

struct sieve_result {
    bool keep; /* explicit or implicit */
    struct sieve_filing kept;
    size_t filings_before_keep;
    struct sieve_filings filings; /* in the order of their last "fileinto" */
    const char *flags; /* imap4flags' internal variable at the end, for the next script */
    struct strings redirects;
    struct {
        struct message **items;
        size_t count;
    } redirected; /* one for each of "redirects" */
    struct {
        struct sieve_call *items;
        size_t count;
    } pipes;
    struct sieve_filing fallback; /* what is kept if a pipe fails */
    const char *rejection;        /* the reason, or NULL */
    bool is_ereject;
    const struct sieve_vacation *vacation;
    struct {
        struct notification *items;
        size_t count;
    } notifications;
    struct {
        struct sieve_mark *items;
        size_t count;
    } marks; /* to be recorded once the message is safe */
    struct {
        struct sieve_event *items;
        size_t count;
    } events; /* the first hundred, after an error too */
};

/* What a script may ask of the world. */
struct sieve_host {
    const struct config *config;
    struct message *message; /* as it was received */
    struct message *edited;  /* as an earlier script left it, or NULL */
    const char *flags;       /* likewise */
    struct header trace;     /* the fields that a stored copy has in front of the message's own */
    const char *sender;
    const char *recipient;
    const char *original;
    const char *user;
    const char *default_folder;
    time_t now;
    struct pairs *rules; /* if not NULL, gets each action that runs, and its "SCRIPT:LINE" */

    void *context;
    bool (*load)(void *context, struct arena *arena, bool global, const char *name,
                 struct sieve_source *source, struct outcome *why);
    /* Whether a copy could be stored there. */
    bool (*check_folder)(void *context, const struct sieve_filing *filing, struct outcome *why);
    bool (*has_folder)(void *context, const struct sieve_filing *filing, bool *exists,
                       struct outcome *why);
    bool (*has_mark)(void *context, const struct sieve_mark *mark, bool *exists,
                     struct outcome *why);
    /* Fills in the call's path, which stays NULL if there is no such program. */
    bool (*find_program)(void *context, struct sieve_call *call, struct outcome *why);
    bool (*call)(void *context, const struct sieve_call *call, struct sieve_answer *answer,
                 struct outcome *why);
};

/* The result belongs to the arena. extensions/language.h makes the script. */
bool sieve_run(struct arena *arena, const struct script *script, const struct sieve_host *host,
               struct sieve_result *result, struct outcome *why);

#define SIEVE_REGEX_REMEDY "use a class such as [[:digit:]], or set sieve.regex = pcre2"

/* What a script could do with some message. */
struct sieve_prospect {
    bool passes_on;               /* by a redirect or a pipe */
    struct sieve_filings filings; /* the folder is NULL where a variable has a say in it */
    struct strings warnings;      /* one at most for it, and for each script that it includes */
};

/* Without a message, finds the errors that only the host can tell: a missing include, say. */
bool sieve_verify(struct arena *arena, const struct script *script, const struct sieve_host *host,
                  struct sieve_prospect *prospect, struct outcome *why);

#include "lda/commands/explain/reasons.h"

#include "mime/base/text.h"

static const char *const reasons[][2] = {
    {"sent", "it is due, and no rule forbids it"},
    {"failed", "it cannot be made; see the notes"},
    {"not-requested", "the sender did not ask for one"},
    {"not-configured", "the recipient has no reply"},
    {"not-delivered", "the message would not be delivered now"},
    {"left-to-mta", "the MTA reports this failure"},
    {"left-to-next-hop", "the next server owes it"},
    {"policy-never", "the recipient's mdn setting allows none"},
    {"not-internal", "the sender is not in site.domains"},
    {"not-authenticated", "no trusted check passed for the sender's domain"},
    {"authentication-failed", "a trusted check of the sender's domain failed"},
    {"null-sender", "there is no sender to write to"},
    {"invalid-sender", "the sender is not an address"},
    {"invalid-recipient", "there is no address to write from"},
    {"address-mismatch", "the request names somebody other than the sender"},
    {"several-addresses", "the request names several addresses"},
    {"repeated-request", "the message has several requests"},
    {"unreadable-request", "the request names no address"},
    {"required-option", "the request has an option that is not optional"},
    {"is-report", "the message is itself a report"},
    {"message-partial", "the message is a fragment"},
    {"news-article", "the message is a news article"},
    {"automatic-message", "the message was sent automatically"},
    {"automatic-sender", "the sender is a program"},
    {"list-or-bulk", "the message is list or bulk mail"},
    {"unreadable-header", "the header holds a bare CR"},
    {"routed-elsewhere", "it is sent where the message ends"},
    {"moderated", "the message goes to the moderators"},
    {"not-allowed", "the first sender may not write to this recipient"},
    {"quarantined", "the message is quarantined"},
    {"discarded", "a script discards the message"},
    {"already-sent", "the sender has had it"},
    {"rate-limit", "the sender has had report.hourly_limit answers"},
    {"not-addressed", "the recipient is not in To or Cc"},
    {"outside-dates", "today is outside the reply's dates"},
    {"bad-setting", "one of the reply's settings is wrong; see the notes"},
    {"own-address", "the sender is the recipient"},
    {"spam", "the message is marked as spam, or filed as junk"},
    {"suppressed", "the sender asks for none"},
};

const char *reason_in_words(const char *reason)
{
    EACH_ROW (row, reasons)
        if (equal_nocase(reason, (*row)[0]))
            return (*row)[1];
    return reason;
}

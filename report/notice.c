#include "report/notice.h"

#include "report/compose.h"

bool notice_build(const struct facts *facts, const char *name, const struct templates *templates,
                  const struct outcome *outcome, struct bytes *mail, struct outcome *why)
{
    struct wording wording;

    if (!wording_for_user(templates, name, facts, outcome, &wording, why))
        return false;

    GMimeMessage *message = compose_message(facts, "Mail Delivery System", facts->postmaster,
                                            facts->recipient, wording.subject);
    compose_field(facts, message, "Auto-Submitted", "auto-generated");
    *mail = compose_finish(facts->arena, message, compose_wording(&wording));
    return true;
}

#include "report/container.h"

#include "mime/base/utf8.h"

enum { VALUE_LIMIT = 970, RETURNED_HEADER_LIMIT = 64 << 10 };

/* Fields that tell of the site's hosts, filters and forwarding, and not of the message. */
static const char *const internal_fields[] = {"Received",
                                              "X-Received",
                                              "Return-Path",
                                              "Delivered-To",
                                              "X-Original-To",
                                              "Envelope-To",
                                              "X-Envelope-*",
                                              "Delivery-Date",
                                              "Original-Recipient",
                                              "X-Forwarded-*",
                                              "Resent-*",
                                              "Bcc",
                                              "Authentication-Results",
                                              "ARC-*",
                                              "Received-SPF",
                                              "X-Spam*",
                                              "X-Rspamd*",
                                              "X-Virus*",
                                              "X-Amavis*",
                                              "X-Sieve*",
                                              NULL};

static bool is_international(struct bytes bytes)
{
    return !is_ascii(bytes) && utf8_is_valid(bytes);
}

struct container container_new(const struct facts *facts, struct bytes whole)
{
    struct container container = {.facts = facts,
                                  .fields = text_new(facts->arena),
                                  .returned = whole,
                                  .global = is_international(bytes_of(facts->sender))};

    container.returns_body = whole.length > 0 && classify_data(whole) != DATA_BINARY;
    if (container.returns_body)
        return container;

    /* Only the fields that may go outward are returned. */
    struct text fields = text_new(facts->arena);

    EACH (field, facts->header) {
        if (field->name.length == 0 || has_bare_cr(field->raw))
            continue;
        if (field_is_one_of(field, internal_fields) ||
            fields.length + field->raw.length > RETURNED_HEADER_LIMIT)
            continue;
        text_add_bytes(&fields, field->name);
        text_add_char(&fields, ':');
        text_add_bytes(&fields, field->value);
        if (fields.data[fields.length - 1] != '\n')
            text_add_char(&fields, '\n');
    }
    container.returned = text_bytes(&fields);
    return container;
}

void container_field(struct container *container, const char *name, const char *value)
{
    text_format(&container->fields, "%s: %s\n", name,
                printable(container->fields.arena, bytes_of(value), VALUE_LIMIT));
}

void container_identifier(struct container *container, const char *name, const char *value)
{
    container->global |= is_international(bytes_of(value));
    container_field(container, name, value);
}

void container_address(struct container *container, const char *name, struct typed_address typed)
{
    container_identifier(container, name,
                         arena_format(container->fields.arena, "%s;%s", typed.type, typed.address));
}

static GMimeObject *returned_part(const struct container *container)
{
    struct bytes returned = container->returned;

    if (container->returns_body)
        return compose_part(container->global ? "message/global" : "message/rfc822", returned);

    bool is_sound = classify_data(returned) != DATA_BINARY && utf8_is_valid(returned);
    if (container->global && is_sound)
        return compose_part("message/global-headers", returned);

    /* RFC 6522 section 4: a header that is not 7-bit is encoded. */
    GMimeObject *part = compose_part("text/rfc822-headers", returned);
    if (is_international(returned))
        g_mime_object_set_content_type_parameter(part, "charset", "utf-8");
    return part;
}

struct bytes container_finish(struct container *container, GMimeMessage *message, const char *kind,
                              const struct wording *wording)
{
    struct arena *arena = container->facts->arena;
    const char *subtype = container->global ? arena_format(arena, "global-%s", kind) : kind;
    GMimeMultipart *report = g_mime_multipart_new_with_subtype("report");

    g_mime_object_set_content_type_parameter(GMIME_OBJECT(report), "report-type", subtype);
    g_mime_multipart_set_boundary(report, NULL);
    compose_add(report, compose_wording(wording));

    const char *fields = container->fields.data;
    if (!container->global)
        fields = ascii_likeness(arena, fields);
    compose_add(report, compose_part(arena_format(arena, "message/%s", subtype), bytes_of(fields)));
    if (container->returned.length > 0)
        compose_add(report, returned_part(container));

    /* RFC 2045 section 6.4: a multipart is labelled with the widest data in it. */
    bool returns_8bit = container->returns_body && !is_ascii(container->returned);
    if (container->global || returns_8bit)
        g_mime_object_set_header(GMIME_OBJECT(report), "Content-Transfer-Encoding", "8bit", NULL);
    return compose_finish(arena, message, GMIME_OBJECT(report));
}

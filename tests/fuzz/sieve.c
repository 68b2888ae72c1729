/* Compiles a script, and runs it on one message. Every include is the script again. */
#include "tests/fuzz/fuzz.h"

#include "lda/sieve/sieve.h"

static const char mail[] = "From: \"A\" <a+b@example.org>\nTo: joe@example.com, x: y@z;\n"
                           "Subject: =?utf-8?q?caf=C3=A9?= 42\nMessage-ID: <1@example.org>\n"
                           "Date: Mon, 21 Dec 2026 09:30:00 +0100\n"
                           "Content-Type: multipart/mixed; boundary=b\n\n"
                           "--b\nContent-Type: text/html\n\n<p>Hello</p>\n--b--\n";

static bool load(void *script, bool global, const char *name, struct sieve_source *source,
                 struct outcome *unused)
{
    (void)unused;
    *source = (struct sieve_source){name, global ? NULL : script};
    return true;
}

static bool measure(void *context, uint64_t *size, struct outcome *unused)
{
    (void)context, (void)unused;
    *size = sizeof mail;
    return true;
}

static bool has_folder(void *context, const char *name, bool *exists, struct outcome *unused)
{
    (void)context, (void)unused;
    *exists = strlen(name) % 2 == 0;
    return true;
}

static bool has_mark(void *context, const struct sieve_mark *mark, bool *exists,
                     struct outcome *outcome)
{
    return has_folder(context, mark->id, exists, outcome);
}

static void fuzz(struct arena *arena, struct bytes input)
{
    char *script = bytes_with_lf(arena, input);
    struct header header = header_scan(arena, bytes_of(mail));
    struct content content = {bytes_of(mail), -1, strlen(mail)};
    struct sieve_host host = {&header,
                              &content,
                              (size_t)(strstr(mail, "\n\n") + 1 - mail),
                              "a@example.org",
                              "joe+x@example.com",
                              "joe@example.com",
                              "+",
                              .now = 1797845400,
                              .timeout = 200,
                              .redirect_limit = 4,
                              script,
                              load,
                              measure,
                              has_folder,
                              has_mark};
    struct sieve_source source = {"script", script};
    struct sieve_result result;

    bool compiles = sieve_check(arena, source, &why);
    if (sieve_run(arena, source, &host, &result, &why))
        CLAIM(compiles && result.redirects.count <= host.redirect_limit);
    else
        CLAIM(result.keep && result.filings.count + result.redirects.count == 0 &&
              why.status[0] == '4');
}

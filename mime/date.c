#include "mime/date.h"

const char *date_text(struct arena *arena, time_t when)
{
    char date[64] = "";
    struct tm parts;

    if (gmtime_r(&when, &parts) != NULL)
        strftime(date, sizeof date, "%a, %d %b %Y %H:%M:%S +0000", &parts);
    return arena_string(arena, date);
}

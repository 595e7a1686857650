#include "base/suggest.h"

/* Enough for the host names of a cloud, and for any socket's path. */
enum { LONGEST_WORD = 107 };

static bool same_letter(char a, char b)
{
    return (a | 0x20) == (b | 0x20);
}

/* Edit distance, where swapping two neighbours is one edit and case is none. */
static size_t distance(kt_span a, kt_span b)
{
    uint8_t cost[LONGEST_WORD + 1][LONGEST_WORD + 1] = {{0}};
    for (size_t i = 0; i <= a.length; i++) {
        for (size_t j = 0; j <= b.length; j++) {
            int best = (int)(i + j);
            if (i > 0 && j > 0) {
                best = cost[i - 1][j - 1] + !same_letter(a.start[i - 1], b.start[j - 1]);
                best = KT_MIN(best, KT_MIN(cost[i - 1][j], cost[i][j - 1]) + 1);
            }
            if (i > 1 && j > 1 && same_letter(a.start[i - 1], b.start[j - 2]) &&
                same_letter(a.start[i - 2], b.start[j - 1]))
                best = KT_MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = (uint8_t)best;
        }
    }
    return cost[a.length][b.length];
}

void kt_suggestion_offer(kt_suggestion *suggestion, const char *candidate)
{
    kt_span offered = kt_span_of(candidate);
    if (suggestion->typed.length > LONGEST_WORD || offered.length > LONGEST_WORD)
        return;
    size_t edits = distance(suggestion->typed, offered);
    bool close = edits <= (offered.length + 2) / 3;
    if (close && (suggestion->best == NULL || edits < suggestion->distance)) {
        suggestion->best = candidate;
        suggestion->distance = edits;
    }
}

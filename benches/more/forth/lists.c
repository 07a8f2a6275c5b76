#include <inttypes.h>
#include <stdio.h>
typedef struct node { struct node *next; int64_t item; } node;
node pool[2000], *list;
int64_t total;
void (*visit)(node *);
static void reverse(void) {
    node *done = NULL;
    for (node *n = list, *rest; n; n = rest) {
        rest = n->next;
        n->next = done;
        done = n;
    }
    list = done;
}
static void each(void) { for (node *n = list; n; n = n->next) visit(n); }
static void stir(node *n) { n->item = (n->item * 5 + 1) & 65535; }
static void tally(node *n) { total = (n->item + total * 3) & 4294967295; }
int main(void) {
    for (int i = 0; i < 2000; i++) {
        pool[i] = (node){list, i};
        list = &pool[i];
    }
    for (int i = 0; i < 10000; i++) {
        reverse();
        visit = stir;
        each();
        visit = tally;
        each();
    }
    printf("%" PRId64 " \n", total);
}

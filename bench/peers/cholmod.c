/* cholmod MATRIX AMD|METIS|NESDIS NRHS
 * "factor" gives the seconds to analyse and factor. "solve" gives the seconds
 * to solve NRHS right-hand sides, in a workspace that is already allocated. */
#include "peer.h"
#include <cholmod.h>

static cholmod_common common;

/* Returns the upper triangle. */
static cholmod_sparse *read_matrix(const char *path) {
    FILE *file = fopen(path, "rb");
    int size[2];
    require(file && fread(size, sizeof(int), 2, file) == 2, "cannot read the matrix");
    size_t n = size[0], entries = size[1];
    cholmod_sparse *whole = cholmod_allocate_sparse(n, n, entries, 1, 1, 0, CHOLMOD_REAL, &common);
    require(whole && fread(whole->p, sizeof(int), n + 1, file) == n + 1 &&
                fread(whole->i, sizeof(int), entries, file) == entries &&
                fread(whole->x, sizeof(double), entries, file) == entries,
            "cannot read the matrix");
    fclose(file);
    cholmod_sparse *upper = cholmod_copy(whole, 1, 1, &common);
    cholmod_free_sparse(&whole, &common);
    return upper;
}

static double time_factor(cholmod_sparse *a, cholmod_factor **l) {
    cholmod_free_factor(l, &common);
    double start = now();
    *l = cholmod_analyze(a, &common);
    require(*l && cholmod_factorize(a, *l, &common) && common.status == CHOLMOD_OK, "the factorisation failed");
    return now() - start;
}

/* Times the recovery of a known solution. */
static double time_solve(cholmod_sparse *a, cholmod_factor *l, int nrhs) {
    static cholmod_dense *x, *y, *e;
    cholmod_dense *want = cholmod_zeros(a->nrow, nrhs, CHOLMOD_REAL, &common);
    cholmod_dense *b = cholmod_zeros(a->nrow, nrhs, CHOLMOD_REAL, &common);
    require(want && b, "out of memory");
    double *wanted = want->x, one[2] = {1, 0}, zero[2] = {0, 0};
    for (size_t i = 0; i < a->nrow * nrhs; i++)
        wanted[i] = 1 + i % 7;
    cholmod_sdmult(a, 0, one, zero, want, b, &common);
    double cost = 0;
    for (int runs = x ? 1 : 2; runs > 0; runs--) {
        double start = now();
        require(cholmod_solve2(CHOLMOD_A, l, b, NULL, &x, NULL, &y, &e, &common), "the solve failed");
        cost = now() - start;
    }
    for (size_t i = 0; i < a->nrow * nrhs; i++)
        require(fabs(((double *)x->x)[i] - wanted[i]) < 1e-8, "the solution is wrong");
    cholmod_free_dense(&want, &common);
    cholmod_free_dense(&b, &common);
    return cost;
}

int main(int argc, char **argv) {
    require(argc == 4, "usage: cholmod MATRIX AMD|METIS|NESDIS NRHS");
    cholmod_start(&common);
    common.supernodal = CHOLMOD_SUPERNODAL;
    common.nmethods = 1;
    common.method[0].ordering = strcmp(argv[2], "AMD") == 0     ? CHOLMOD_AMD
                                : strcmp(argv[2], "METIS") == 0 ? CHOLMOD_METIS
                                                                : CHOLMOD_NESDIS;
    cholmod_sparse *a = read_matrix(argv[1]);
    cholmod_factor *l = NULL;
    for (const char *request; (request = next_request());) {
        double cost;
        if (strcmp(request, "factor") == 0) {
            cost = time_factor(a, &l);
            time_solve(a, l, 1);
        } else {
            if (!l)
                time_factor(a, &l);
            cost = time_solve(a, l, atoi(argv[3]));
        }
        printf("%.9g\n", cost);
    }
    return 0;
}

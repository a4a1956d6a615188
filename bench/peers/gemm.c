/* gemm N PRODUCTS
 * "describe" names the library and its kernels. "multiply" gives the seconds
 * of the fastest of PRODUCTS products of N x N matrices. */
#include "peer.h"
#include <cblas.h>

int main(int argc, char **argv) {
    require(argc == 3, "usage: gemm N PRODUCTS");
    int n = atoi(argv[1]), products = atoi(argv[2]);
    size_t size = sizeof(double) * n * n;
    double *a = aligned_alloc(64, size), *b = aligned_alloc(64, size), *c = aligned_alloc(64, size);
    require(a && b && c, "out of memory");
    for (int i = 0; i < n * n; i++) {
        a[i] = drand48() - 0.5;
        b[i] = drand48() - 0.5;
    }
    for (const char *request; (request = next_request());) {
        if (strcmp(request, "describe") == 0) {
            char version[32] = "";
            sscanf(openblas_get_config(), "%*s %31s", version);
            printf("OpenBLAS %s (%s)\n", version, openblas_get_corename());
            continue;
        }
        double least = INFINITY;
        for (int k = 0; k < products; k++) {
            double start = now();
            cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, n, n, n, 1, a, n, b, n, 0, c, n);
            least = fmin(least, now() - start);
        }
        for (int i = 0; i < n; i++) {
            int j = 7 * i % n;
            double want = 0;
            for (int k = 0; k < n; k++)
                want += a[i * n + k] * b[k * n + j];
            require(fabs(c[i * n + j] - want) < 1e-10, "the product is wrong");
        }
        printf("%.9g\n", least);
    }
    return 0;
}

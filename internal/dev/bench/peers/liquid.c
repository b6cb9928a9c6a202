/* liquid-dsp's decimator, run again and again over the start of a recording.
 * It prints the energy of one pass, so that the caller can check the work.
 *
 *     liquid TAPS_FILE IQ_FILE SAMPLES PASSES
 */
#include <complex.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include <liquid/liquid.h>

enum { TAPS = 145, STEP = 12 };

static void *load(const char *name, size_t bytes) {
	FILE *file = fopen(name, "rb");
	void *data = malloc(bytes);
	if (!file || !data || fread(data, 1, bytes, file) != bytes) {
		fprintf(stderr, "cannot read %zu bytes of %s\n", bytes, name);
		exit(1);
	}
	fclose(file);
	return data;
}

int main(int argc, char **argv) {
	if (argc != 5)
		return 2;
	long samples = atol(argv[3]), passes = atol(argv[4]), outputs = samples / STEP;
	float complex *x = load(argv[2], samples * sizeof *x), *y = calloc(outputs, sizeof *y);
	firdecim_crcf filter = firdecim_crcf_create(STEP, load(argv[1], TAPS * sizeof(float)), TAPS);

	struct timespec start, end;
	clock_gettime(CLOCK_MONOTONIC, &start);
	for (long pass = 0; pass < passes; pass++)
		firdecim_crcf_execute_block(filter, x, outputs, y);
	clock_gettime(CLOCK_MONOTONIC, &end);

	double energy = 0;
	for (long k = TAPS / STEP; k < outputs; k++) /* past the previous pass's tail */
		energy += crealf(y[k] * conjf(y[k]));
	printf("{\"items\": %ld, \"energy\": %.9g, \"seconds\": %.9f}\n", passes * outputs * STEP, energy,
	       end.tv_sec - start.tv_sec + (end.tv_nsec - start.tv_nsec) * 1e-9);
}

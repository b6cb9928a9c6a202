/* The symbols flowgraph as a plain C loop: 2x2, 4-PAM, ed-ml, single precision,
 * SplitMix64 and Box-Muller, every size known to the compiler.
 *
 *     symbols SYMBOLS SNR_DB
 */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { NT = 2, NR = 2, M = 4 };

typedef struct { float re, im; } sample;

static uint64_t next(void) {
	static uint64_t state = 1;
	uint64_t z = state += 0x9e3779b97f4a7c15;
	z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
	z = (z ^ z >> 27) * 0x94d049bb133111eb;
	return z ^ z >> 31;
}

static sample gaussian(float variance) {
	uint64_t word = next();
	float radius = sqrtf(-variance * logf(((word >> 32) + 0.5f) * 0x1p-32f));
	float angle = (int32_t)word * (float)(M_PI * 0x1p-31);
	return (sample){radius * cosf(angle), radius * sinf(angle)};
}

static int wrong(const float level[M], float variance) {
	int sent = next() % (NT * M), best = 0;
	sample h[NT][NR];
	float energy[NR], most = -INFINITY;
	for (int n = 0; n < NT; n++)
		for (int i = 0; i < NR; i++)
			h[n][i] = gaussian(1);
	for (int i = 0; i < NR; i++) {
		sample r = gaussian(variance);
		r.re += h[sent / M][i].re * level[sent % M];
		r.im += h[sent / M][i].im * level[sent % M];
		energy[i] = r.re * r.re + r.im * r.im;
	}
	for (int n = 0; n < NT; n++) {
		float inner = 0, power = 0;
		for (int i = 0; i < NR; i++) {
			float gain = h[n][i].re * h[n][i].re + h[n][i].im * h[n][i].im;
			inner += sqrtf(energy[i] * gain);
			power += gain;
		}
		for (int m = 0; m < M; m++) {
			float metric = level[m] * (inner - level[m] / 2 * power);
			best = metric > most ? n * M + m : best;
			most = metric > most ? metric : most;
		}
	}
	return best != sent;
}

int main(int argc, char **argv) {
	if (argc != 3)
		return 2;
	long symbols = atol(argv[1]), errors = 0;
	float level[M], variance = pow(10, -atof(argv[2]) / 10);
	for (int m = 0; m < M; m++)
		level[m] = (m + 1) / sqrt((M + 1) * (2 * M + 1) / 6.0);

	struct timespec start, end;
	clock_gettime(CLOCK_MONOTONIC, &start);
	for (long k = 0; k < symbols; k++)
		errors += wrong(level, variance);
	clock_gettime(CLOCK_MONOTONIC, &end);
	printf("{\"items\": %ld, \"errors\": %ld, \"seconds\": %.9f}\n", symbols, errors,
	       end.tv_sec - start.tv_sec + (end.tv_nsec - start.tv_nsec) * 1e-9);
}

/* The few functions that the decoder needs, good to 1e-14, so that it needs no maths library. */
#ifndef MATHS_H
#define MATHS_H

static const double PI = 3.14159265358979323846, LN_2 = 0.69314718055994530942;

static inline double power_of_2(double exponent)
{
    double factor = 1, series = 1;
    for (; exponent > 0.5; exponent--)
        factor *= 2;
    for (; exponent < -0.5; exponent++)
        factor /= 2;
    for (int n = 12; n > 0; n--)
        series = 1 + series * (exponent * LN_2 / n);
    return factor * series;
}

/* For a positive value. */
static inline double log_2(double value)
{
    double octaves = 0, series = 0;
    for (; value > 1.4; octaves++)
        value /= 2;
    for (; value < 0.7; octaves--)
        value *= 2;
    double ratio = (value - 1) / (value + 1);
    for (int n = 19; n > 0; n -= 2)
        series = 1.0 / n + series * ratio * ratio;
    return octaves + 2 * ratio * series / LN_2;
}

static inline double square_root(double value)
{
    return value > 0 ? power_of_2(log_2(value) / 2) : 0;
}

/* For an angle from −π to π. */
static inline double cosine_of(double angle)
{
    double series = 1;
    for (int n = 28; n > 0; n -= 2)
        series = 1 - series * angle * angle / (n * (n - 1));
    return series;
}

#endif

# Writes the drawdown Q / (2 pi T) ln(R / r) at four distances r.
{ input[$1] = $2 }
END {
	print "DISTANCE     DRAWDOWN" > "thiem.out"
	for (r = 5; r <= 135; r *= 3)
		printf "%8.1f %12.5E\n", r, input["RATE"] / (8 * atan2(1, 1) * input["TRANSMISSIVITY"]) * log(input["RADIUS"] / r) > "thiem.out"
}

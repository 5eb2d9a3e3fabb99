package consensus

// Quorum is the number of votes that certify a round among n arbiters: floor(2n/3) + 1.
// It is never less than 1.
func Quorum(n int) int { return max(n, 1) - Tolerance(n) }

// Tolerance is f, the number of faulty arbiters that n can bear: floor((n-1)/3).
func Tolerance(n int) int { return (max(n, 1) - 1) / 3 }

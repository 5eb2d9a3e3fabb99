//go:build !amd64 || purego

package hashchain

func advance(l link, steps int) link              { return plain(l, steps) }
func advancePair(pair [2]link, steps int) [2]link { return plainPair(pair, steps) }

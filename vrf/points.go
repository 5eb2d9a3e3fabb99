package vrf

import (
	"bytes"

	"filippo.io/edwards25519"
	"filippo.io/edwards25519/field"
)

const pointSize = 32

// decodePoint follows RFC 8032, which gives each point one encoding.
// The library alone also takes an unreduced y, and a negative zero for x.
func decodePoint(encoded []byte) (*edwards25519.Point, bool) {
	p, err := new(edwards25519.Point).SetBytes(encoded)
	if err != nil {
		return nil, false
	}
	x, y, _, _ := p.ExtendedCoordinates() // z is 1 after decoding
	canonical := encodeAffine(x, y)
	return p, bytes.Equal(canonical[:], encoded)
}

// encodePoints encodes four points for the price of one field inversion, in constant time.
func encodePoints(a, b, c, d *edwards25519.Point) (encoded [4][pointSize]byte) {
	var x, y, z, before [4]field.Element
	product := new(field.Element).One()
	for i, p := range [...]*edwards25519.Point{a, b, c, d} {
		px, py, pz, _ := p.ExtendedCoordinates()
		x[i], y[i], z[i], before[i] = *px, *py, *pz, *product
		product.Multiply(product, pz)
	}
	inverse := product.Invert(product)
	for i := len(encoded) - 1; i >= 0; i-- {
		scale := before[i].Multiply(&before[i], inverse)
		inverse.Multiply(inverse, &z[i])
		encoded[i] = encodeAffine(x[i].Multiply(&x[i], scale), y[i].Multiply(&y[i], scale))
	}
	return encoded
}

func encodeAffine(x, y *field.Element) [pointSize]byte {
	encoded := [pointSize]byte(y.Bytes())
	encoded[pointSize-1] |= byte(x.IsNegative() << 7)
	return encoded
}

func isIdentity(p *edwards25519.Point) bool {
	return p.Equal(edwards25519.NewIdentityPoint()) == 1
}

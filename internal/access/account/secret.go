package account

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"strings"
	"sync"

	"golang.org/x/crypto/argon2"
	"golang.org/x/text/unicode/norm"
)

// The cost of Argon2id: OWASP's recommendation for 19 MB, which a gateway has.
const (
	hashKiB    = 19 << 10
	hashPasses = 2
)

// hashing allows one hash at a time, since each takes 19 MB and a whole processor.
var hashing sync.Mutex

// hashPassword returns a salted hash, in the PHC string format.
func hashPassword(password string) string {
	salt := make([]byte, 16)
	_, _ = rand.Read(salt) // it never fails
	return derive(password, salt)
}

func derive(password string, salt []byte) string {
	hashing.Lock()
	defer hashing.Unlock()
	// The password is normalised, since a phone and a laptop may encode the same ä differently.
	key := argon2.IDKey([]byte(norm.NFKC.String(password)), salt, hashPasses, hashKiB, 1, 32)
	text := base64.RawStdEncoding.EncodeToString
	return fmt.Sprintf("$argon2id$v=%d$m=%d,t=%d,p=1$%s$%s", argon2.Version, hashKiB, hashPasses, text(salt), text(key))
}

// matches checks a password. It takes as long without a hash as with one, so that the time of a login
// does not show whether the name exists.
func matches(password, hash string) bool {
	var salt []byte
	if fields := strings.Split(hash, "$"); len(fields) == 6 {
		salt, _ = base64.RawStdEncoding.DecodeString(fields[4])
	}
	return subtle.ConstantTimeCompare([]byte(derive(password, salt)), []byte(hash)) == 1
}

// digest is what is kept of a token or a session's key. Those are random, so
// they need neither salt nor cost, and the time of a comparison tells nothing.
func digest(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return "$sha256$" + hex.EncodeToString(sum[:])
}

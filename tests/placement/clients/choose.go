// For record.py: reads pools and keys, and prints the place in its list that gomemcache picks.
package main

import (
	"encoding/hex"
	"encoding/json"
	"net"
	"os"

	"github.com/bradfitz/gomemcache/memcache"
)

type question struct{ Servers, Keys []string }

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func answer(asked question) (places []int) {
	var list memcache.ServerList
	check(list.SetServers(asked.Servers...))
	placeOf := map[net.Addr]int{}
	check(list.Each(func(server net.Addr) error {
		place := len(placeOf)
		placeOf[server] = place
		return nil
	}))
	for _, spelled := range asked.Keys {
		key, err := hex.DecodeString(spelled)
		check(err)
		server, err := list.PickServer(string(key))
		check(err)
		places = append(places, placeOf[server])
	}
	return places
}

func main() {
	var questions []question
	check(json.NewDecoder(os.Stdin).Decode(&questions))
	var answers [][]int
	for _, asked := range questions {
		answers = append(answers, answer(asked))
	}
	check(json.NewEncoder(os.Stdout).Encode(answers))
}

within;
package Site "A user's package, with parts of its own and parts of ORC"
end Site;

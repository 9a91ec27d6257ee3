# Evaluates sums.rules over the protocol. $1 says what goes wrong on a product, and the file $2
# gets the id of this process and of one that it leaves running.
if [ -n "${2-}" ]; then
  if [ "$1" = closes ]; then sleep 600 >&- & else sleep 600 & fi
  printf '%s\n%s\n' $$ $! >>"$2"
fi
[ "$1" = never-reads ] && sleep 600
while read -r line; do
  id=${line#*\"id\":} text=${line#*\"text\":\"}
  id=${id%%,*} text=${text%%\"*}
  case $1:$text in
    skips:*) echo "{\"id\":$id,\"skip\":\"not today\"}"; continue ;;
    tires:*) [ "$id" -gt 20 ] && exit 0 ;;
    crashes:*\**) echo "cannot multiply" >&2; exit 7 ;;
    dies:*\**) kill -KILL $$ ;;
    hangs:*\**) echo "thinking" >&2; sleep 600 ;;
    closes:*\**) exec sh -c 'exec >&-; sleep 600' ;;
    floods-lines:*\**) yes ;;
    floods-one-line:*\**) head -c 17000000 /dev/zero; sleep 600 ;;
    floods-errors:*\**) yes noise >&2 ;;
    chatters:*\**) head -c 70000 /dev/zero >&2 ;;
    babbles:*\**) printf 'debug \033[31m\377\n' ;;
    skips-ahead:*\**) id=$((id + 5)) ;;
    gives-number:*\**) echo "{\"id\":$id,\"result\":1}"; continue ;;
    gives-prose:*\**) echo "{\"id\":$id,\"result\":\"quite a lot\"}"; continue ;;
  esac
  case $1 in
    two-bugs) while :; do
      case $text in
        *\**) text="${text%%\**}+${text#*\*}" ;;
        *" - "*) text="${text%% - *} + ${text#* - }" ;;
        *) break ;;
      esac
    done ;;
  esac
  echo "{\"id\":$id,\"result\":\"$(($text))\"}"
done
